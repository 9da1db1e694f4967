package document

// equal compares data. Lines, spelling and the order of keys do not count.
func equal(a, b *Value) bool {
	if a.Kind != b.Kind || a.Tag != b.Tag {
		return false
	}
	switch a.Kind {
	case Null:
		return true
	case Bool:
		return a.Bool == b.Bool
	case String:
		return a.Text == b.Text
	case Number:
		// Two big integers can round to one float.
		return a.Number == b.Number && (a.Text == b.Text || !exactInteger(a) || !exactInteger(b))
	}
	if len(a.Items) != len(b.Items) {
		return false
	}
	var index keyIndex
	for i, item := range b.Items {
		at := i
		if a.Kind == Object && a.Keys[i] != b.Keys[i] {
			at = index.find(a, b.Keys[i])
		}
		if at < 0 || !equal(a.Items[at], item) {
			return false
		}
	}
	return true
}

func exactInteger(v *Value) bool { return integer.MatchString(v.Text) && scalarText(v) == v.Text }

// pair is a member before and after a change. Either may be nil.
type pair struct {
	key        string
	old, value *Value
}

// align pairs the members of two lists or two objects. Old members keep their order, and new keys come last.
func align(old, v *Value) []pair {
	var pairs []pair
	if v.Kind == Object {
		var before, after keyIndex
		for i, key := range old.Keys {
			p := pair{key: key, old: old.Items[i]}
			if at := after.find(v, key); at >= 0 {
				p.value = v.Items[at]
			}
			pairs = append(pairs, p)
		}
		for i, key := range v.Keys {
			if before.find(old, key) < 0 {
				pairs = append(pairs, pair{key: key, value: v.Items[i]})
			}
		}
		return pairs
	}
	a, b := old.Items, v.Items
	for len(a)+len(b) > 0 {
		isKept := len(a) > 0 && len(b) > 0 && akin(a[0], b[0])
		isNextKept := len(a) > 1 && len(b) > 0 && akin(a[1], b[0]) && (len(b) == 1 || !akin(a[1], b[1]))
		switch {
		case isKept, len(a) == len(b) && !isNextKept:
			pairs, a, b = append(pairs, pair{old: a[0], value: b[0]}), a[1:], b[1:]
		case len(a) >= len(b):
			pairs, a = append(pairs, pair{old: a[0]}), a[1:]
		default:
			pairs, b = append(pairs, pair{value: b[0]}), b[1:]
		}
	}
	return pairs
}

// akin reports whether v is old, or an object that was edited where it stood.
func akin(old, v *Value) bool {
	return equal(old, v) || old.Kind == Object && v.Kind == Object && old.Line == v.Line
}
