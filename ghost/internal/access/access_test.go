package access_test

import (
	"errors"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/access"
	"github.com/ghostfs/ghostfs/ghost/internal/live/livetest"
)

func TestToken_OpensWhatItsGlobsCoverUntilItIsRevoked(t *testing.T) {
	p, ctx := livetest.New(t).Project, t.Context()
	secret, err := access.CreateToken(ctx, p, access.Token{Name: "ana", Scope: access.Read, Globs: []string{"./r/texts/"}})
	livetest.Must(t, err)
	token, err := access.TokenByHash(ctx, p, access.HashSecret(secret))
	livetest.Must(t, err)
	if !token.CanRead("r/texts/a") || token.CanRead("r/texts2") || token.CanWrite("r/texts/a") {
		t.Errorf("%+v covers the wrong things", token)
	}
	livetest.Must(t, access.RevokeToken(ctx, p, "ana"))
	if _, err := access.TokenByHash(ctx, p, access.HashSecret(secret)); !errors.Is(err, access.ErrBadToken) {
		t.Errorf("a revoked token gives %v", err)
	}
}

func TestSession_StandsInForATokenUntilItRunsOut(t *testing.T) {
	p, ctx, token := livetest.New(t).Project, t.Context(), access.HashSecret("secret")
	for life, want := range map[time.Duration]error{time.Hour: nil, -time.Hour: access.ErrBadToken} {
		secret, err := access.StartSession(ctx, p, token, time.Now().Add(life))
		livetest.Must(t, err)
		if got, err := access.Session(ctx, p, secret); !errors.Is(err, want) || want == nil && got != token {
			t.Errorf("a session of %s gives %s, %v", life, got, err)
		}
	}
}

func TestNonce_IsFreshOnce(t *testing.T) {
	p := livetest.New(t).Project
	for _, want := range []bool{true, false} {
		if fresh, err := access.UseNonce(t.Context(), p, "signature", time.Now().Add(time.Hour)); err != nil || fresh != want {
			t.Errorf("got %t, %v; want %t", fresh, err, want)
		}
	}
}
