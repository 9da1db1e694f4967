package rename

import (
	"bytes"
	"cmp"
	"hash/maphash"
	"path"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

const (
	// minLikeness is the share of the larger file that two must have in common to be one file. Two that have the same
	// name in different folders are taken for one without a look at any other if they reach namesakeLikeness.
	minLikeness, namesakeLikeness = 0.5, 0.75
	// maxPairs bounds the comparisons. Past it, only equal files and namesakes are paired.
	maxPairs = 4_000_000
	// maxPiece is the length at which a long line is cut into the pieces that are compared.
	maxPiece = 64
)

// pairing finds the new paths of files that are gone. Each step takes those that it has paired out of the two lists.
type pairing struct {
	gone  []lost
	added []File
	to    map[string]string
	taken map[string]bool
}

func pair(gone []lost, added []File) map[string]string {
	p := pairing{gone, slices.Clone(added), map[string]string{}, map[string]bool{}}
	if !slices.ContainsFunc(gone, lost.matters) {
		return nil
	}
	for _, step := range []func(){p.pairEqual, p.pairNamesakes, p.pairAlike} {
		// All empty files are equal, so that shows nothing.
		p.gone = slices.DeleteFunc(p.gone, func(file lost) bool { return p.to[file.Path] != "" || file.Blob.Size == 0 })
		p.added = slices.DeleteFunc(p.added, func(file File) bool { return p.taken[file.Path] })
		step()
	}
	return p.to
}

func (l lost) matters() bool { return l.isChanged || l.isInFolder }

func (p *pairing) take(from, to string) {
	if p.to[from] == "" && !p.taken[to] {
		p.to[from], p.taken[to] = to, true
	}
}

func (p *pairing) pairEqual() {
	type namesake struct {
		blob model.Blob
		name string
	}
	// Among equal files, those that have kept their name come first.
	for _, nameOf := range []func(string) string{path.Base, func(string) string { return "" }} {
		waiting := map[namesake][]string{}
		for _, file := range p.gone {
			if key := (namesake{file.Blob, nameOf(file.Path)}); p.to[file.Path] == "" {
				waiting[key] = append(waiting[key], file.Path)
			}
		}
		for _, file := range p.added {
			if key := (namesake{file.Blob, nameOf(file.Path)}); len(waiting[key]) > 0 && !p.taken[file.Path] {
				p.take(waiting[key][0], file.Path)
				waiting[key] = waiting[key][1:]
			}
		}
	}
}

// pairNamesakes pairs files whose name is there only once on each side.
func (p *pairing) pairNamesakes() {
	added, gone := map[string][]File{}, map[string]int{}
	for _, file := range p.added {
		added[path.Base(file.Path)] = append(added[path.Base(file.Path)], file)
	}
	for _, file := range p.gone {
		gone[path.Base(file.Path)]++
	}
	for _, file := range p.gone {
		namesakes := added[path.Base(file.Path)]
		if len(namesakes) != 1 || gone[path.Base(file.Path)] != 1 {
			continue
		}
		// The name has to do where the content is not at hand, since no edit is merged into such a file.
		isSame := file.Read == nil && !file.isChanged
		if isSame || file.matters() && piecesOf(file.Content).likeness(piecesOf(namesakes[0].Content)) >= namesakeLikeness {
			p.take(file.Path, namesakes[0].Path)
		}
	}
}

// pairAlike pairs the files that matter with the most alike of the new ones.
func (p *pairing) pairAlike() {
	gone := slices.DeleteFunc(p.gone, func(file lost) bool { return !file.matters() })
	if len(gone) == 0 || len(p.added) == 0 || len(gone)*len(p.added) > maxPairs {
		return
	}
	type match struct {
		from, to string
		likeness float64
	}
	var matches []match
	before := make([]*pieces, len(gone))
	for _, file := range p.added {
		var after *pieces
		for i, old := range gone {
			// CRLF can double a size.
			if max(old.Blob.Size, file.Blob.Size) > 4*min(old.Blob.Size, file.Blob.Size) {
				continue
			}
			if before[i] == nil {
				before[i] = piecesOf(old.Content)
			}
			if after == nil {
				after = piecesOf(file.Content)
			}
			if likeness := before[i].likeness(after); likeness >= minLikeness {
				matches = append(matches, match{old.Path, file.Path, likeness})
			}
		}
	}
	slices.SortStableFunc(matches, func(a, b match) int { return cmp.Compare(b.likeness, a.likeness) })
	for _, m := range matches {
		p.take(m.from, m.to)
	}
}

// pieces is a file as a bag of lines.
type pieces struct {
	size int
	// bytesIn is by a piece's hash.
	bytesIn map[uint64]int
}

var seed = maphash.MakeSeed()

// piecesOf gives none for content that cannot be read, which is then like no other.
func piecesOf(content model.Content) *pieces {
	if content.Read == nil || content.Blob.Size > diff.MaxTextSize {
		return &pieces{}
	}
	text, err := content.Read()
	if err != nil {
		return &pieces{}
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	p := &pieces{len(text), map[uint64]int{}}
	for line := range bytes.Lines(text) {
		for piece := range slices.Chunk(line, maxPiece) {
			p.bytesIn[maphash.Bytes(seed, piece)] += len(piece)
		}
	}
	return p
}

// likeness returns the share of the larger file that the two have in common.
func (p *pieces) likeness(other *pieces) float64 {
	common := 0
	for piece, size := range p.bytesIn {
		common += min(size, other.bytesIn[piece])
	}
	return float64(common) / float64(max(p.size, other.size, 1))
}
