package digest

import (
	"iter"
	"path"
	"slices"
	"strings"
)

// maxPackageDepth is how many segments a package's name may have.
const maxPackageDepth = 16

// Packages returns the ways to split a location such as example.com/x/y into a package's name and a path in
// that package. The longest name comes first, and the first that exists is the one.
func Packages(location string) iter.Seq2[string, string] {
	return func(yield func(name, rest string) bool) {
		segments := strings.SplitN(location, "/", maxPackageDepth+1)
		for n := min(len(segments), maxPackageDepth); n > 0; n-- {
			if segments[n-1] != "" && !yield(strings.Join(segments[:n], "/"), strings.Join(segments[n:], "/")) {
				return
			}
		}
	}
}

// Candidates returns the files that a path in a package can stand for. The first that exists is the one.
// isStatic says that the path names a file by its ending, rather than a document.
func Candidates(within string) (files []string, isStatic bool) {
	segments := strings.Split(strings.TrimSuffix(within, "/"), "/")
	if dash := slices.Index(segments, "-"); dash >= 0 {
		segments = segments[:dash]
	}
	exact := strings.Join(segments, "/")
	document := exact
	if path.Base(exact) == "index.html" {
		document = strings.Join(segments[:len(segments)-1], "/")
	}
	if files = []string{"index.ftd", "README.md"}; document != "" {
		files = []string{document + ".ftd", document + "/index.ftd", document + ".md", document + "/README.md"}
	}
	switch {
	case exact == "":
		return files, false
	case exact == document && path.Ext(exact) != "":
		return slices.Insert(files, 0, exact), true // the others are for a document such as v1.2
	}
	return append(files, exact), false
}
