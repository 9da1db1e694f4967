package bucket

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"os"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

// instanceRoleVariable, if it is 1, allows asking the instance metadata service.
const instanceRoleVariable = "GHOSTFS_S3_INSTANCE_ROLE"

var errNoCredentials = errors.New("no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, have a valid profile in the " +
	"AWS credentials file, or set " + instanceRoleVariable + "=1 for the role of an EC2 instance")

// findCredentials tries the sources in the order of AWS's own tools. It never settles for anonymous access.
func findCredentials(region string) (*credentials.Credentials, error) {
	role := func(endpoint string) (*credentials.Credentials, error) {
		client := &http.Client{Timeout: patience / 4, Transport: http.DefaultTransport}
		return credentials.New(roleOf{&credentials.IAM{Client: client, Endpoint: endpoint, Region: region}}), nil
	}
	if found := keysOf(&credentials.EnvAWS{}); found != nil {
		return found, nil
	}
	if os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE") != "" {
		return role(cmp.Or(os.Getenv("AWS_ENDPOINT_URL_STS"), os.Getenv("AWS_ENDPOINT_URL")))
	}
	if found := keysOf(&credentials.FileAWSCredentials{}); found != nil {
		return found, nil
	}
	// The client's provider asks the instance metadata service unless one of these is set.
	if os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI") != "" || os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "" {
		return role("")
	}
	if os.Getenv(instanceRoleVariable) == "1" {
		return role(os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT"))
	}
	return nil, errNoCredentials
}

// keysOf returns nil if the provider has no keys now.
func keysOf(provider credentials.Provider) *credentials.Credentials {
	found := credentials.New(checked{provider})
	if _, err := found.GetWithContext(nil); err != nil {
		return nil
	}
	return found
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

// roleOf is checked for a role, whose keys come from a service and run out.
type roleOf struct{ credentials.Provider }

func (r roleOf) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	value, err := r.Provider.RetrieveWithCredContext(cc)
	if err == nil && (value.AccessKeyID == "" || value.SecretAccessKey == "") {
		err = errors.New("the answer has no keys")
	}
	if err != nil {
		return credentials.Value{}, fmt.Errorf("cannot get the role's credentials: %w", err)
	}
	return value, nil
}
