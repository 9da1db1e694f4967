package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func tokenFileFlag() cli.Flag {
	return &cli.StringFlag{Name: "token-file", Usage: "read the token from `FILE` instead of GHOSTFS_TOKEN"}
}

// givenToken returns the token from the flag or the environment, if there is one.
func givenToken(c *cli.Context) (string, error) {
	if !c.IsSet("token-file") {
		return strings.TrimSpace(os.Getenv("GHOSTFS_TOKEN")), nil
	}
	secret, err := ghost.ReadSecret(c.String("token-file"))
	if err != nil {
		return "", fmt.Errorf("--token-file: %w", err)
	}
	return secret, nil
}

func requiredToken(c *cli.Context) (string, error) {
	secret, err := givenToken(c)
	if err == nil && secret == "" {
		err = errors.New("the server needs a token: set GHOSTFS_TOKEN, or give --token-file")
	}
	return secret, err
}
