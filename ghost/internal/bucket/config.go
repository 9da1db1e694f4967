package bucket

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"

	"gopkg.in/ini.v1"

	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// Location is a bucket, and a prefix without slashes at its ends.
type Location struct{ Bucket, Prefix string }

// Parse reads s3://BUCKET/PREFIX. Its errors do not repeat the text, in which somebody may have put a secret.
func Parse(text string) (Location, error) {
	rest, ok := strings.CutPrefix(text, "s3://")
	if !ok || strings.ContainsAny(rest, "@?#") {
		return Location{}, errors.New("a bucket is named as s3://BUCKET/PREFIX; credentials and the endpoint go in AWS_* variables")
	}
	name, prefix, _ := strings.Cut(rest, "/")
	if err := s3utils.CheckValidBucketNameStrict(name); err != nil {
		return Location{}, fmt.Errorf("the bucket's name is not valid: %w", err)
	}
	prefix = strings.Trim(prefix, "/")
	if prefix != "" && (path.Clean("/"+prefix) != "/"+prefix || len(prefix) > 512 || s3utils.CheckValidObjectNamePrefix(prefix) != nil) {
		return Location{}, errors.New(`the bucket's prefix must be up to 512 bytes of UTF-8, with no empty, "." or ".." part`)
	}
	return Location{name, prefix}, nil
}

func (l Location) String() string { return "s3://" + path.Join(l.Bucket, l.Prefix) }

func endpoint() (*url.URL, error) {
	u, err := url.Parse(cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") != "" {
		return nil, errors.New("AWS_ENDPOINT_URL_S3 or AWS_ENDPOINT_URL must be http://HOST[:PORT] or https://HOST[:PORT]")
	}
	return u, nil
}

// maxConfigSize limits the AWS config file.
const maxConfigSize = 1 << 20

// findRegion returns the region in the environment, or else that of the profile, or nothing.
func findRegion() (string, error) {
	if region := cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")); region != "" {
		return region, nil
	}
	home, _ := os.UserHomeDir() // without one, only the variables can name the files
	profile := cmp.Or(os.Getenv("AWS_PROFILE"), "default")
	for _, name := range []string{
		cmp.Or(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), filepath.Join(home, ".aws", "credentials")),
		cmp.Or(os.Getenv("AWS_CONFIG_FILE"), filepath.Join(home, ".aws", "config")),
	} {
		if region, err := regionIn(name, profile); err != nil || region != "" {
			return region, err
		}
	}
	return "", nil
}

func regionIn(name, profile string) (string, error) {
	file, err := os.Open(name)
	if err != nil {
		return "", nil //nolint:nilerr // most machines have no such file
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxConfigSize))
	if err == nil {
		text, err = textfile.Decode(text)
	}
	var settings *ini.File
	if err == nil {
		settings, err = ini.LoadSources(ini.LoadOptions{AllowNestedValues: true, SkipUnrecognizableLines: true}, text)
	}
	if err != nil {
		// The cause is left out, since the parser quotes the line that it cannot read.
		return "", fmt.Errorf("%s cannot be read for its region; mend it, or set AWS_REGION", name)
	}
	return cmp.Or(settings.Section("profile "+profile).Key("region").String(), settings.Section(profile).Key("region").String()), nil
}
