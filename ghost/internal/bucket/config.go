package bucket

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path"
	"strings"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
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

var errNoCredentials = errors.New("no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or have a valid profile in the AWS credentials file")

// findCredentials never asks an instance metadata service, and never settles for anonymous access.
func findCredentials() (*credentials.Credentials, error) {
	for _, provider := range []credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}} {
		found := credentials.New(checked{provider})
		if _, err := found.GetWithContext(nil); err == nil {
			return found, nil
		}
	}
	return nil, errNoCredentials
}

// checked gives a whole key pair or fails. The client reads the credentials file again for each request.
type checked struct{ credentials.Provider }

func (c checked) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	value, err := c.Provider.RetrieveWithCredContext(cc)
	// The error is dropped, since the file's parser quotes the line that it cannot read.
	if err != nil || value.AccessKeyID == "" || value.SecretAccessKey == "" {
		return credentials.Value{}, errNoCredentials
	}
	return value, nil
}
