// Package graphql runs requests that gqlparser has parsed and validated, against a schema known only at run time.
package graphql

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
)

// Args holds a field's arguments, in the types of encoding/json.
type Args = map[string]any

// Object is a value of an object type. Get returns a field's value: nil, an *Object, a []any, or what
// encoding/json can write.
type Object struct {
	Type string
	Get  func(field string, args Args) (any, error)
}

// Fixed returns an object whose fields are known.
func Fixed(typeName string, fields map[string]any) *Object {
	return &Object{typeName, func(field string, _ Args) (any, error) { return fields[field], nil }}
}

// Response is the answer to a request.
type Response struct {
	Errors gqlerror.List `json:"errors,omitempty"`
	// Data is absent if the request was refused.
	Data json.RawMessage `json:"data,omitempty"`
}

// Refuse returns the response to a request that cannot be run.
func Refuse(err error) Response {
	if list, ok := errors.AsType[gqlerror.List](err); ok {
		return Response{Errors: list[:min(len(list), maxErrors)]}
	}
	return Response{Errors: gqlerror.List{gqlerror.WrapIfUnwrapped(err)}}
}

// Execution is a request that is being answered.
type Execution struct {
	schema    *ast.Schema
	operation *ast.OperationDefinition
	variables Args
	out       []byte
	path      ast.Path
	errors    gqlerror.List
	cost      int
	// Abort, once it is set, ends the request without data.
	Abort error
}

// IsMutation reports whether the request writes.
func (x *Execution) IsMutation() bool { return x.operation.Operation == ast.Mutation }

// Spend counts work, and returns an error once there has been too much.
func (x *Execution) Spend(units int) error {
	if x.cost += units; x.Abort == nil && (x.cost > MaxCost || len(x.out) > MaxAnswerSize) {
		x.Abort = fmt.Errorf("the query passes the limit of %d fields and documents read, or of %d bytes; ask for less", MaxCost, MaxAnswerSize)
	}
	return x.Abort
}

// SpendOn counts the work of reading a value of some bytes.
func (x *Execution) SpendOn(size int) error { return x.Spend(1 + size/bytesPerUnit) }

// Run answers the request from the object of its root type.
func (x *Execution) Run(root *Object) Response {
	inner := root.Get
	if !x.IsMutation() {
		root = &Object{root.Type, func(field string, args Args) (any, error) {
			if value, ok := x.introspect(field, args); ok {
				return value, nil
			}
			return inner(field, args)
		}}
	}
	x.out, x.errors, x.cost = nil, nil, 0
	if ok := x.object(root, []ast.SelectionSet{x.operation.SelectionSet}); x.Abort != nil {
		return Refuse(x.Abort)
	} else if !ok {
		x.out = []byte("null")
	}
	return Response{Errors: x.errors, Data: x.out}
}

// group is the fields that share a name in the answer.
type group struct {
	*ast.Field
	selections []ast.SelectionSet
}

func (x *Execution) collect(typeName string, set ast.SelectionSet, groups *[]group, spread *[]string) {
	x.cost += len(set) / 8 // also for what is merged or does not apply, which is much less work than answering
	for _, selection := range set {
		switch s := selection.(type) {
		case *ast.Field:
			if !x.includes(s.Directives) {
				continue
			} else if at := slices.IndexFunc(*groups, func(g group) bool { return g.Alias == s.Alias }); at >= 0 {
				(*groups)[at].selections = append((*groups)[at].selections, s.SelectionSet)
			} else {
				*groups = append(*groups, group{s, []ast.SelectionSet{s.SelectionSet}})
			}
		case *ast.InlineFragment:
			if x.includes(s.Directives) && x.isA(typeName, s.TypeCondition) {
				x.collect(typeName, s.SelectionSet, groups, spread)
			}
		case *ast.FragmentSpread:
			if x.includes(s.Directives) && x.isA(typeName, s.Definition.TypeCondition) && !slices.Contains(*spread, s.Name) {
				*spread = append(*spread, s.Name)
				x.collect(typeName, s.Definition.SelectionSet, groups, spread)
			}
		}
	}
}

func (x *Execution) includes(directives ast.DirectiveList) bool {
	for _, d := range directives {
		argument := d.Arguments.ForName("if")
		if argument == nil {
			continue
		}
		if condition, _ := x.literal(argument.Value); d.Name == "skip" && condition == true || d.Name == "include" && condition == false {
			return false
		}
	}
	return true
}

func (x *Execution) isA(typeName, condition string) bool {
	return condition == "" || condition == typeName ||
		slices.ContainsFunc(x.schema.PossibleTypes[condition], func(d *ast.Definition) bool { return d.Name == typeName })
}

// object writes an object, and reports false if a field that must have a value has none.
func (x *Execution) object(o *Object, selections []ast.SelectionSet) bool {
	var (
		groups []group
		spread []string
	)
	for _, set := range selections {
		x.collect(o.Type, set, &groups, &spread)
	}
	if x.Spend(0) != nil {
		return false
	}
	x.out = append(x.out, '{')
	for i, g := range groups {
		if x.Spend(1) != nil {
			return false
		} else if i > 0 {
			x.out = append(x.out, ',')
		}
		x.out = append(strconv.AppendQuote(x.out, g.Alias), ':')
		x.path = append(x.path, ast.PathName(g.Alias))
		value, err := any(o.Type), error(nil)
		if g.Name != "__typename" {
			var args Args
			if args, err = x.arguments(g.Field); err == nil {
				value, err = o.Get(g.Name, args)
			}
		}
		ok := x.complete(g, g.Definition.Type, value, err)
		if x.path = x.path[:len(x.path)-1]; !ok {
			return false
		}
	}
	x.out = append(x.out, '}')
	return true
}

// complete writes a value, and reports false if it must not be null and is.
func (x *Execution) complete(g group, t *ast.Type, value any, err error) bool {
	start, ok := len(x.out), true
	switch list, isList := value.([]any); {
	case err != nil:
	case value == nil || value == any((*Object)(nil)):
		if ok = false; t.NonNull {
			err = fmt.Errorf("%s.%s has no value, and is required", g.ObjectDefinition.Name, g.Name)
		}
	case isList && t.Elem != nil:
		x.out = append(x.out, '[')
		for i := 0; i < len(list) && ok; i++ {
			if i > 0 {
				x.out = append(x.out, ',')
			}
			x.path = append(x.path, ast.PathIndex(i))
			ok = x.Spend(1) == nil && x.complete(g, t.Elem, list[i], nil)
			x.path = x.path[:len(x.path)-1]
		}
		x.out = append(x.out, ']')
	default:
		if object, isObject := value.(*Object); isObject {
			ok = x.object(object, g.selections)
		} else {
			var text []byte
			text, err = json.Marshal(value)
			x.out = append(x.out, text...)
		}
	}
	if err != nil && len(x.errors) < maxErrors {
		at := gqlerror.Location{Line: g.Position.Line, Column: g.Position.Column}
		x.errors = append(x.errors, &gqlerror.Error{Message: err.Error(), Path: slices.Clone(x.path), Locations: []gqlerror.Location{at}})
	}
	if ok && err == nil {
		return true
	}
	x.out = append(x.out[:start], "null"...)
	return !t.NonNull
}
