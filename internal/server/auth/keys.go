package auth

import (
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server/state"
)

// The ways a signed request or an Agent login can be refused.
var (
	ErrBadSignature = errors.New("invalid signature")
	ErrSpent        = errors.New("it has been used before")
)

// Keys are the users' key pairs, and the signatures and nonces that have been
// used. Both outlive the process.
type Keys struct {
	Users Users
	State *state.State
}

// NewPair replaces the user's key pair.
func (k Keys) NewPair(user User) (accessKey, secretKey string, err error) {
	accessKey, secretKey = state.RandomHex(16), state.RandomHex(32)
	return accessKey, secretKey, k.State.Exec(`INSERT OR REPLACE INTO key_pairs VALUES (?, ?, ?)`, user.Name, accessKey, secretKey)
}

// Redeem checks a signed request, and uses its signature up.
func (k Keys) Redeem(route string, header http.Header) (Grant, error) {
	signed, err := originwire.ParseSignature(route, header)
	if err != nil {
		return Grant{}, fmt.Errorf("%w: %w", ErrBadSignature, err)
	}
	var owner, secretKey string
	if _, err := state.Query(k.State, func(*struct{}) []any { return []any{&owner, &secretKey} },
		`SELECT owner, secret_key FROM key_pairs WHERE access_key = ?`, signed.AccessKey); err != nil {
		return Grant{}, err
	}
	user, known := k.Users[owner]
	if !signed.MadeWith(secretKey) || !known {
		return Grant{}, fmt.Errorf("%w: the access key or the secret key is wrong", ErrBadSignature)
	} else if time.Now().Unix() > signed.Expires.Unix() {
		return Grant{}, fmt.Errorf("%w: it has expired; check the clock", ErrBadSignature)
	}
	if err = k.spend(signed.Digest, new(signed.Expires.Unix())); errors.Is(err, ErrSpent) {
		err = fmt.Errorf("%w: %w", ErrBadSignature, err)
	}
	return Grant{user, "/"}, err
}

// SpendNonce uses up the nonce of an Agent login for good.
func (k Keys) SpendNonce(nonce string) error { return k.spend(originwire.MAC("nonce", nonce), nil) }

func (k Keys) spend(digest []byte, expires *int64) error {
	return k.State.Update(func(tx *sql.Tx) error {
		result, err := tx.Exec(`INSERT OR IGNORE INTO spent VALUES (?, ?)`, digest, expires)
		if err != nil {
			return err
		}
		if added, err := result.RowsAffected(); err != nil || added == 1 {
			return err
		}
		return ErrSpent
	})
}

// Sweep forgets signatures that have long expired.
func (k Keys) Sweep(now time.Time) error {
	const clockSlack = 24 * time.Hour
	return k.State.Note(`DELETE FROM spent WHERE expires < ?`, now.Add(-clockSlack).Unix())
}
