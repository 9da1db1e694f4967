package graphql

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"
)

// Inputs are checked here because gqlparser lets some through that do not fit their types, such as text for a Float or a
// __typename in an input object, and because resolvers rely on those types.

// bind checks the variables that an operation declares, and gives them their defaults.
func (x *Execution) bind(given Args) error {
	// A caller in Go may use other types than encoding/json does.
	var plain Args
	if text, err := json.Marshal(given); err != nil {
		return fmt.Errorf("variables: %w", err)
	} else if err := json.Unmarshal(text, &plain); err != nil {
		return fmt.Errorf("variables: %w", err)
	}
	x.variables = Args{}
	for _, v := range x.operation.VariableDefinitions {
		value, has := plain[v.Variable]
		if !has {
			value, has = x.literal(v.DefaultValue)
		}
		value, err := x.coerce(v.Type, value)
		if err != nil {
			return fmt.Errorf("$%s: %w", v.Variable, err)
		} else if has {
			x.variables[v.Variable] = value
		}
	}
	return nil
}

func (x *Execution) arguments(field *ast.Field) (args Args, err error) {
	for _, argument := range field.Arguments {
		value, has := x.literal(argument.Value)
		if !has {
			continue
		} else if args == nil {
			args = Args{}
		}
		if args[argument.Name], err = x.coerce(field.Definition.Arguments.ForName(argument.Name).Type, value); err != nil {
			return nil, fmt.Errorf("%s: %w", argument.Name, err)
		}
	}
	return args, nil
}

// literal returns a value of the query, and false for a variable that was not given.
func (x *Execution) literal(v *ast.Value) (value any, has bool) {
	if v == nil {
		return nil, false
	}
	x.cost++
	switch v.Kind {
	case ast.Variable:
		value, has = x.variables[v.Raw]
		return value, has
	case ast.NullValue:
		return nil, true
	case ast.BooleanValue:
		return v.Raw == "true", true
	case ast.IntValue, ast.FloatValue:
		number, _ := strconv.ParseFloat(v.Raw, 64) // infinite if it is too large, which coerce refuses
		return number, true
	case ast.ListValue:
		items := make([]any, len(v.Children))
		for i, child := range v.Children {
			items[i], _ = x.literal(child.Value)
		}
		return items, true
	case ast.ObjectValue:
		fields := Args{}
		for _, child := range v.Children {
			if value, has := x.literal(child.Value); has {
				fields[child.Name] = value
			}
		}
		return fields, true
	default:
		return v.Raw, true
	}
}

// coerce returns a copy of a value that has exactly the form of its type.
func (x *Execution) coerce(t *ast.Type, value any) (_ any, err error) {
	text, isText := value.(string)
	if err := x.SpendOn(len(text)); err != nil {
		return nil, err
	} else if value == nil && !t.NonNull {
		return nil, nil
	} else if value != nil && t.Elem != nil {
		given, isList := value.([]any)
		if !isList {
			given = []any{value}
		}
		items := make([]any, len(given))
		for i := 0; i < len(items) && err == nil; i++ {
			items[i], err = x.coerce(t.Elem, given[i])
		}
		return items, err
	}
	fits, definition := value != nil, x.schema.Types[t.Name()]
	switch fields, isObject := value.(Args); {
	case definition.Kind == ast.InputObject:
		if fits = isObject; fits {
			return x.coerceObject(definition, fields)
		}
	case t.NamedType == "String" || t.NamedType == "ID":
		fits = isText
	case t.NamedType == "Boolean":
		_, fits = value.(bool)
	case t.NamedType == "Float" || t.NamedType == "Int":
		number, isNumber := value.(float64)
		fits = isNumber && !math.IsInf(number, 0)
	}
	if !fits {
		return nil, fmt.Errorf("the value does not fit the type %s", t)
	}
	return value, nil
}

func (x *Execution) coerceObject(definition *ast.Definition, given Args) (_ Args, err error) {
	fields := Args{}
	for name, value := range given {
		if name == "__typename" { // clients send back what they have read
			continue
		} else if f := definition.Fields.ForName(name); f == nil {
			return nil, fmt.Errorf("%s has no field %.100q", definition.Name, name)
		} else if fields[name], err = x.coerce(f.Type, value); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	for _, f := range definition.Fields {
		if f.Type.NonNull && fields[f.Name] == nil {
			return nil, fmt.Errorf("%s is required", f.Name)
		}
	}
	return fields, nil
}
