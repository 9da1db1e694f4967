package merge

import (
	"hash/maphash"
	"slices"
)

var seed = maphash.MakeSeed()

// meaning is a hash that JSON values share if they differ only in white space, escapes and the order of keys.
type meaning uint64

func mix(a, b meaning) meaning { return meaning(maphash.Comparable(seed, [2]meaning{a, b})) }

func meaningOfScalar(kind byte, text string) meaning {
	return mix(meaning(kind), meaning(maphash.String(seed, text)))
}

var idKey = meaningOfScalar('"', "id")

// meaningOf returns zero for no value.
func meaningOf(value string) meaning {
	if value == "" {
		return 0
	}
	s := scanner{text: value}
	sum, _ := s.value()
	return sum
}

// key returns the meaning of a member's name or of an element's id, which is zero if it has none.
func (i item) key() meaning {
	if i.label != "" {
		return meaningOf(i.label)
	}
	s := scanner{text: i.value}
	_, id := s.value()
	return id
}

// hasRepeats reports whether an object has a key twice, or an array an id.
func hasRepeats(text string) bool {
	s := scanner{text: text, seen: []meaning{}}
	s.value()
	return s.repeats
}

// scanner reads values one after another.
type scanner struct {
	text string
	at   int
	// seen, if not nil, has the keys of the objects and the ids of the arrays that it is in. repeats then says that it has
	// met one twice.
	seen    []meaning
	repeats bool
}

// value returns the meaning of the next value and, for an object that has one, that of its id.
func (s *scanner) value() (sum, id meaning) {
	start := skip(s.text, s.at, whiteSpace+",:")
	kind := s.text[start]
	if kind != '{' && kind != '[' {
		s.at = valueEnd(s.text, start)
		text := s.text[start:s.at]
		if kind == '"' {
			text, _ = unquote(text)
		}
		return meaningOfScalar(kind, text), 0
	}
	sum, s.at = meaning(kind), start+1
	outer, count := len(s.seen), 0
	for ; !s.closes(); count++ {
		item, key := s.value()
		if kind == '[' {
			sum = mix(sum, item)
		} else {
			key = item
			isPlain := !isContainer(s.text[skip(s.text, s.at, whiteSpace+":"):])
			item, _ = s.value()
			sum += mix(key, item)
			if key == idKey && isPlain {
				id = item
			}
		}
		if s.seen != nil && key != 0 {
			s.seen = append(s.seen, key)
		}
	}
	// An id counts only in an array where each element has one.
	if keys := s.seen[outer:]; len(keys) == count {
		slices.Sort(keys)
		s.repeats = s.repeats || len(slices.Compact(keys)) < count
	}
	s.seen = s.seen[:outer]
	return mix(sum, meaning(count)), id
}

// closes passes the end of a container, if that comes next.
func (s *scanner) closes() bool {
	s.at = skip(s.text, s.at, whiteSpace)
	if c := s.text[s.at]; c != '}' && c != ']' {
		return false
	}
	s.at++
	return true
}
