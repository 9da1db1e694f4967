package source

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// intentsName exists only while a sync is at work, or after one was cut short.
const intentsName = ".ghost-sync"

// Intent says that a file which has the hash Result, or is gone if that is zero, has everything up to Revision merged into it.
type Intent struct {
	File     string
	Result   model.Hash
	Revision string
	// At is the project-relative path at which the result is, if the file has another name in the sources.
	At string `json:",omitempty"`
}

// Intents returns what an unfinished sync was about to do.
func (d *Dir) Intents() (intents []Intent, err error) {
	data, err := d.ReadFile(intentsName, maxLedgerSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err == nil {
		err = json.Unmarshal(data, &intents)
	}
	if err != nil {
		return nil, fmt.Errorf("%s, left by a sync that was cut short: %w; remove it", intentsName, err)
	}
	return intents, nil
}

// SetIntents replaces the intents.
func (d *Dir) SetIntents(intents []Intent) error {
	if len(intents) == 0 {
		return d.Remove(intentsName)
	}
	data, err := json.Marshal(intents)
	if err != nil {
		return err
	}
	return d.Write(intentsName, bytes.NewReader(data), 0o666)
}
