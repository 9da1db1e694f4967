package live

import (
	"reflect"
	"sync"
)

// Handle is embedded in ghost.Manager. Views such as query and feed are given a Manager, and work on its Project.
type Handle struct{ p *Project }

func (h Handle) project() *Project { return h.p }

// Handle returns the Handle of p.
func (p *Project) Handle() Handle { return Handle{p} }

// Of returns the Project of a Manager.
func Of(manager interface{ project() *Project }) *Project { return manager.project() }

type sharedValue[T any] struct{ get func() T }

// Shared returns the Project's one value of type T, which create makes the first time. It is for a view whose
// state is too costly to have twice.
func Shared[T any](p *Project, create func() T) T {
	found, _ := p.shared.LoadOrStore(reflect.TypeFor[T](), &sharedValue[T]{sync.OnceValue(create)})
	return found.(*sharedValue[T]).get()
}
