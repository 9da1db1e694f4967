package graphql

import (
	"errors"
	"fmt"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"
	"github.com/vektah/gqlparser/v2/validator/rules"
)

// The limits of a request.
const (
	MaxQuerySize = 1 << 20
	MaxTokens    = 5000
	MaxDepth     = 20
	// MaxFields counts a fragment's fields each time that it is spread.
	MaxFields     = 10000
	MaxCost       = 500_000
	MaxAnswerSize = 64 << 20
	bytesPerUnit  = 4096
	maxErrors     = 100
)

// Request is a GraphQL request.
type Request struct {
	Query         string `json:"query"`
	OperationName string `json:"operationName"`
	Variables     Args   `json:"variables"`
}

// Prepare checks a request against a schema and the limits.
func Prepare(schema *ast.Schema, r Request) (*Execution, error) {
	if len(r.Query) > MaxQuerySize {
		return nil, fmt.Errorf("the query is larger than the limit of %d bytes; pass content in variables", MaxQuerySize)
	}
	doc, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: r.Query}, MaxTokens)
	if err != nil {
		return nil, err
	}
	// This comes first, since validating can take time out of all proportion to a query's length.
	size := &measure{fragments: doc.Fragments}
	for _, operation := range doc.Operations {
		size.add(operation.SelectionSet, 1)
	}
	for _, fragment := range doc.Fragments {
		size.add(fragment.SelectionSet, 1)
	}
	if size.err != nil {
		return nil, size.err
	} else if faults := validator.ValidateWithRules(schema, doc, rules.NewDefaultRules()); len(faults) > 0 {
		return nil, faults
	}
	x := &Execution{schema: schema, operation: doc.Operations.ForName(r.OperationName)}
	if x.operation == nil {
		return nil, errors.New("operationName does not name one of the request's operations")
	} else if err := x.bind(r.Variables); err != nil {
		return nil, err
	}
	return x, nil
}

type measure struct {
	fragments ast.FragmentDefinitionList
	fields    int
	err       error
}

func (m *measure) add(set ast.SelectionSet, depth int) {
	for _, selection := range set {
		if m.fields++; m.fields > MaxFields && m.err == nil {
			m.err = fmt.Errorf("with its fragments spread, the query passes the limit of %d fields", MaxFields)
		} else if depth > MaxDepth {
			m.err = fmt.Errorf("the query is nested deeper than the limit of %d levels", MaxDepth)
		}
		if m.err != nil {
			return
		}
		switch s := selection.(type) {
		case *ast.Field:
			m.add(s.SelectionSet, depth+1)
		case *ast.InlineFragment:
			m.add(s.SelectionSet, depth)
		case *ast.FragmentSpread:
			if fragment := m.fragments.ForName(s.Name); fragment != nil {
				m.add(fragment.SelectionSet, depth)
			}
		}
	}
}
