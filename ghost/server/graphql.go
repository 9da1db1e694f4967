package server

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/query"
)

const maxGraphQLSize = 16 << 20

func (s *server) routeGraphQL(mux *http.ServeMux) {
	mux.Handle("GET /graphql", s.api(s.answerGraphQL))
	mux.Handle("POST /graphql", s.api(s.answerGraphQL))
}

func (s *server) answerGraphQL(w http.ResponseWriter, r *http.Request) error {
	token, err := s.bearer(r)
	if errors.Is(err, errNoToken) && len(s.public.Globs) > 0 {
		token = s.public
	} else if err != nil {
		return err
	}
	var request query.Request
	if r.Method == http.MethodPost {
		if request, err = readJSON[query.Request](w, r, maxGraphQLSize); err != nil {
			return err
		}
	} else {
		token.Scope = ghost.Read
		request.Query, request.OperationName = r.FormValue("query"), r.FormValue("operationName")
		if variables := r.FormValue("variables"); variables != "" && json.Unmarshal([]byte(variables), &request.Variables) != nil {
			return refuse(http.StatusBadRequest, "variables is not a JSON object")
		}
	}
	response, err := s.queries.Execute(actingAs(r, token).Context(), token, request)
	if err == nil {
		writeJSON(w, http.StatusOK, response)
	}
	return err
}

// problemsFor returns the first of the problems in the files that a token covers, and how many more there are.
func (s *server) problemsFor(r *http.Request, token ghost.Token) (shown []query.Mention, more int, err error) {
	problems, err := s.queries.Problems(r.Context())
	for _, problem := range problems {
		if !token.CanRead(problem.Path) {
			continue
		} else if len(shown) < filesPerPage {
			shown = append(shown, problem)
		} else {
			more++
		}
	}
	return shown, more, err
}
