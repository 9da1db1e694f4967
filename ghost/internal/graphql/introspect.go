package graphql

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

// Each returns a list with what fn makes of each item.
func Each[T any](items []T, fn func(T) *Object) []any {
	list := make([]any, len(items))
	for i, item := range items {
		list[i] = fn(item)
	}
	return list
}

// OrNull returns a text, or nil if that is empty.
func OrNull(text string) any {
	if text == "" {
		return nil
	}
	return text
}

// introspect answers the root fields that every schema has.
func (x *Execution) introspect(field string, args Args) (any, bool) {
	if name, _ := args["name"].(string); field == "__type" {
		return x.named(name), true
	} else if field != "__schema" {
		return nil, false
	}
	return Fixed("__Schema", Args{
		"types": Each(slices.Sorted(maps.Keys(x.schema.Types)), x.named), "queryType": x.named("Query"), "mutationType": x.named("Mutation"),
		"directives": Each([]string{"include", "skip", "deprecated"}, func(name string) *Object {
			d := x.schema.Directives[name]
			return Fixed("__Directive", Args{"name": name, "locations": asJSON(d.Locations), "args": Each(d.Arguments, x.argument), "isRepeatable": false})
		}),
	}), true
}

func (x *Execution) typeOf(t *ast.Type) *Object {
	if t.NonNull {
		return Fixed("__Type", Args{"kind": "NON_NULL", "ofType": x.typeOf(&ast.Type{NamedType: t.NamedType, Elem: t.Elem})})
	} else if t.Elem != nil {
		return Fixed("__Type", Args{"kind": "LIST", "ofType": x.typeOf(t.Elem)})
	}
	return x.named(t.NamedType)
}

func (x *Execution) argument(a *ast.ArgumentDefinition) *Object {
	fields := Args{"name": a.Name, "type": x.typeOf(a.Type), "isDeprecated": false}
	if a.DefaultValue != nil {
		fields["defaultValue"] = a.DefaultValue.String()
	}
	return Fixed("__InputValue", fields)
}

func (x *Execution) named(name string) *Object {
	d := x.schema.Types[name]
	if d == nil {
		return nil
	}
	return &Object{"__Type", func(field string, _ Args) (any, error) {
		hasFields := d.Kind == ast.Object || d.Kind == ast.Interface
		switch {
		case field == "kind":
			return d.Kind, nil
		case field == "name":
			return d.Name, nil
		case field == "description":
			return OrNull(d.Description), nil
		case field == "fields" && hasFields:
			own := slices.DeleteFunc(slices.Clone(d.Fields), func(f *ast.FieldDefinition) bool { return strings.HasPrefix(f.Name, "__") })
			return Each(own, func(f *ast.FieldDefinition) *Object {
				return Fixed("__Field", Args{"name": f.Name, "args": Each(f.Arguments, x.argument), "type": x.typeOf(f.Type), "isDeprecated": false})
			}), nil
		case field == "interfaces" && hasFields:
			return Each(d.Interfaces, x.named), nil
		case field == "possibleTypes" && d.IsAbstractType():
			return Each(x.schema.PossibleTypes[name], func(member *ast.Definition) *Object { return x.named(member.Name) }), nil
		case field == "enumValues" && d.Kind == ast.Enum:
			return Each(d.EnumValues, func(v *ast.EnumValueDefinition) *Object {
				return Fixed("__EnumValue", Args{"name": v.Name, "isDeprecated": false})
			}), nil
		case field == "inputFields" && d.Kind == ast.InputObject:
			return Each(d.Fields, func(f *ast.FieldDefinition) *Object {
				return x.argument(&ast.ArgumentDefinition{Name: f.Name, Type: f.Type})
			}), nil
		}
		return nil, nil
	}}
}

// asJSON gives all numbers and lists the one type that encoding/json would.
func asJSON(value any) any {
	text, err := json.Marshal(value)
	var plain any
	if err != nil || json.Unmarshal(text, &plain) != nil {
		return Args{}
	}
	return plain
}
