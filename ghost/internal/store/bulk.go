package store

import (
	"database/sql"
	"fmt"
	"strconv"
	"strings"
)

// bulkSizes are the numbers of rows for which a bulk statement is prepared.
var bulkSizes = [...]int{64, 8, 1}

// bulk is a statement for any number of rows.
type bulk struct {
	width int
	texts [len(bulkSizes)]string
}

// newBulk takes a statement in which %s stands for the rows, and ?1 and ?2 for what they share. In row, each _ is one of its values.
func newBulk(statement, row string) *bulk {
	b := &bulk{width: strings.Count(row, "_")}
	for i, size := range bulkSizes {
		var rows strings.Builder
		parameter := 1
		if strings.Contains(statement, "?2") {
			parameter = 2
		}
		for _, c := range strings.Repeat(", "+row, size)[len(", "):] {
			if c != '_' {
				rows.WriteRune(c)
				continue
			}
			parameter++
			rows.WriteString("?" + strconv.Itoa(parameter))
		}
		b.texts[i] = fmt.Sprintf(statement, rows.String())
	}
	return b
}

// each runs the statement for the rows whose values follow each other in values, and calls fn for what it returns.
// fn is nil if that is nothing. Many rows are sent as a query even then, since SQLite's driver binds those in one call.
func (b *bulk) each(tx *Tx, shared, values []any, fn func(*sql.Rows) error) error {
	var args []any
	for i, size := range bulkSizes {
		for count := size * b.width; len(values) >= count; values = values[count:] {
			args = append(append(args[:0], shared...), values[:count]...)
			var err error
			if fn == nil && size == 1 {
				err = tx.exec(b.texts[i], args...)
			} else {
				err = tx.each(fn, b.texts[i], args...)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func anys[T any](values []T) []any {
	all := make([]any, len(values))
	for i, v := range values {
		all[i] = v
	}
	return all
}
