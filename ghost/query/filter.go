package query

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/graphql"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// test reports whether a value, which is nil if it is missing, passes a filter.
type test func(value any) bool

func allOf(tests []test) test {
	return func(value any) bool { return !slices.ContainsFunc(tests, func(t test) bool { return !t(value) }) }
}

// shapeTest returns the test of an object. The templates that a filter names are alternatives.
func (r *resolver) shapeTest(shape *tina.Shape, filter any) (test, error) {
	conditions, _ := filter.(graphql.Args)
	var tests []test
	for _, f := range shape.Fields {
		if condition, ok := conditions[f.Name].(graphql.Args); ok {
			passes, err := r.fieldTest(f, condition)
			if err != nil {
				return nil, fmt.Errorf("filter on %s: %w", f.Name, err)
			}
			tests = append(tests, func(object any) bool { values, _ := object.(tina.Values); return passes(values[f.Name]) })
		}
	}
	templates := map[any]test{}
	for _, template := range shape.Templates {
		if condition := conditions[template.Name]; condition != nil {
			var err error
			if templates[template.Name], err = r.shapeTest(template, condition); err != nil {
				return nil, err
			}
		}
	}
	if len(templates) > 0 {
		tests = append(tests, func(object any) bool {
			values, _ := object.(tina.Values)
			passes := templates[values[tina.TemplateKey]]
			return passes != nil && passes(object)
		})
	}
	return allOf(tests), nil
}

func (r *resolver) fieldTest(f *tina.Field, condition graphql.Args) (_ test, err error) {
	var passes test
	switch {
	case f.Type == tina.Object:
		passes, err = r.shapeTest(&f.Shape, condition)
	case f.Type == tina.Reference:
		passes, err = r.referenceTest(condition)
	case len(f.Templates) > 0:
		err = fmt.Errorf("the components in rich text cannot be filtered by")
	default:
		passes, err = scalarTest(f, condition)
	}
	return func(value any) bool {
		if items := tina.List(value); len(items) > 0 {
			return slices.ContainsFunc(items, passes)
		}
		return passes(nil)
	}, err
}

func (r *resolver) referenceTest(condition graphql.Args) (_ test, err error) {
	tests := map[string]test{}
	for name, filter := range condition {
		if filter == nil {
			continue
		} else if tests[name], err = r.shapeTest(&r.Collection(name).Shape, filter); err != nil {
			return nil, err
		}
	}
	return func(value any) bool {
		if len(tests) == 0 {
			return true
		}
		file, _ := value.(string)
		d, _ := r.find(file) // a failure has ended the request
		return d != nil && r.Spend(1) == nil && tests[d.Name] != nil && tests[d.Name](d.values)
	}, nil
}

// operandOf returns an operand as the index spells it.
func operandOf(f *tina.Field, operand any) (any, error) {
	if spelled, ok := operand.(string); ok && f.Type == tina.Datetime {
		date, ok := tina.Date(spelled)
		if !ok {
			return nil, fmt.Errorf("%.50q is not a date; write it as 2026-01-31 or 2026-01-31T12:00:00Z", spelled)
		}
		return date, nil
	}
	return operand, nil
}

// orderings holds the results of comparing that each operator takes.
var orderings = map[string][]int{"lt": {-1}, "before": {-1}, "lte": {-1, 0}, "gte": {0, 1}, "gt": {1}, "after": {1}}

func scalarTest(f *tina.Field, condition graphql.Args) (_ test, err error) {
	var tests []test
	for operator, given := range condition {
		if given == nil {
			continue
		}
		operands, set := slices.Clone(tina.List(given)), map[any]bool{}
		for i := range operands {
			if operands[i], err = operandOf(f, operands[i]); err != nil {
				return nil, err
			}
			set[operands[i]] = operands[i] != nil
		}
		tests = append(tests, func(value any) bool {
			switch operator {
			case "exists":
				return (value != nil) == given
			case "eq", "in":
				_, isTree := value.(tina.Values)
				return !isTree && set[value]
			}
			if number, ok := value.(float64); ok {
				limit, _ := operands[0].(float64)
				return slices.Contains(orderings[operator], cmp.Compare(number, limit))
			}
			text, ok := value.(string)
			limit, _ := operands[0].(string)
			return ok && (operator == "startsWith" && strings.HasPrefix(text, limit) || slices.Contains(orderings[operator], strings.Compare(text, limit)))
		})
	}
	return allOf(tests), nil
}
