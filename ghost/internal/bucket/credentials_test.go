package bucket

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// setUp leaves only a bucket on loopback in the environment. It returns the home folder, and a function that
// makes a request and gives its Authorization header.
func setUp(t *testing.T) (home string, signature func() (string, error)) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") || name == instanceRoleVariable {
			t.Setenv(name, "")
		}
	}
	home = t.TempDir()
	t.Setenv("HOME", home)
	var header atomic.Pointer[string]
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { header.Store(new(r.Header.Get("Authorization"))) }))
	t.Cleanup(server.Close)
	t.Setenv("AWS_ENDPOINT_URL_S3", server.URL)
	return home, func() (string, error) {
		folder, err := Open(Location{Bucket: "content"}, "folder")
		if err == nil {
			err = folder.Put(t.Context(), "object", []byte("data"))
		}
		if err != nil {
			return "", err
		}
		return *header.Load(), nil
	}
}

func write(t *testing.T, path, content string) {
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func TestTheRegionIsTheProfiles(t *testing.T) {
	home, signature := setUp(t)
	t.Setenv("AWS_ACCESS_KEY_ID", "tester")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "secret")
	write(t, home+"/.aws/config", "\ufeff[default]\r\nregion = eu-west-1\r\n[profile bot]\r\ns3 =\r\n  addressing_style = path\r\nregion=ap-south-1\r\n")
	for _, c := range []struct{ profile, variable, want string }{
		{"", "", "eu-west-1"}, {"bot", "", "ap-south-1"}, {"absent", "", "us-east-1"}, {"bot", "sa-east-1", "sa-east-1"},
	} {
		t.Setenv("AWS_PROFILE", c.profile)
		t.Setenv("AWS_REGION", c.variable)
		if got, err := signature(); err != nil || !strings.Contains(got, "/"+c.want+"/s3/") {
			t.Errorf("%+v: %q, %v", c, got, err)
		}
	}
}

// roleService stands in for STS, a container's agent and the instance metadata service. It counts its requests.
func roleService(t *testing.T) (url string, requests *atomic.Int32) {
	requests = new(atomic.Int32)
	expiry := time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
	keys := func(w io.Writer, id string) {
		fmt.Fprintf(w, `{"Code":"Success","AccessKeyId":%q,"SecretAccessKey":"secret","Token":"token","Expiration":%q}`, id, expiry)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		switch {
		case r.FormValue("WebIdentityToken") == "the-identity":
			fmt.Fprintf(w, `<AssumeRoleWithWebIdentityResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/"><AssumeRoleWithWebIdentityResult>
				<Credentials><AccessKeyId>web</AccessKeyId><SecretAccessKey>secret</SecretAccessKey><Expiration>%s</Expiration></Credentials>
				</AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`, expiry)
		case r.URL.Path == "/container" && r.Header.Get("Authorization") == "the-identity":
			keys(w, "container")
		case strings.HasSuffix(r.URL.Path, "/security-credentials/"), strings.HasSuffix(r.URL.Path, "/api/token"):
			fmt.Fprint(w, "bot")
		case strings.HasSuffix(r.URL.Path, "/security-credentials/bot"):
			keys(w, "instance")
		default:
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	t.Cleanup(server.Close)
	return server.URL, requests
}

func TestRolesGiveCredentials(t *testing.T) {
	for want, variables := range map[string]map[string]string{
		"Credential=web/":       {"AWS_WEB_IDENTITY_TOKEN_FILE": "HOME/token", "AWS_ROLE_ARN": "arn:aws:iam::1:role/bot", "AWS_ENDPOINT_URL_STS": "URL"},
		"Credential=container/": {"AWS_CONTAINER_CREDENTIALS_FULL_URI": "URL/container", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE": "HOME/token"},
		"Credential=instance/":  {instanceRoleVariable: "1"},
		"role's credentials":    {"AWS_CONTAINER_CREDENTIALS_FULL_URI": "URL/refusing"},
		"no credentials":        {},
	} {
		t.Run(want, func(t *testing.T) {
			home, signature := setUp(t)
			url, requests := roleService(t)
			write(t, home+"/token", "the-identity")
			t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", url)
			for name, value := range variables {
				t.Setenv(name, strings.NewReplacer("HOME", home, "URL", url).Replace(value))
			}
			if got, err := signature(); !strings.Contains(fmt.Sprint(got, err), want) {
				t.Errorf("got %q, %v", got, err)
			}
			if len(variables) == 0 && requests.Load() > 0 {
				t.Error("the metadata service was asked by default")
			}
		})
	}
}
