package textfile

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// ReadSecret returns the secret in a file, whichever editor saved it.
func ReadSecret(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, 4096))
	if err == nil {
		data, err = Decode(data)
	}
	secret := strings.TrimSpace(string(data))
	if err == nil && (secret == "" || len(secret) > 1000 || model.Printable(secret) != secret) {
		err = fmt.Errorf("%s must hold a token, on one line and alone", path)
	}
	return secret, err
}
