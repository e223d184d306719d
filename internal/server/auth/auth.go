// Package auth decides who a request is from.
package auth

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"hash/crc32"
	"path"
)

// The ways a caller can be refused.
var (
	ErrRefused  = errors.New("wrong user name or password")
	ErrBadToken = errors.New("the token is invalid or has expired")
)

// User is an account.
type User struct {
	Name     string
	Password string
	Root     string // a clean path in the served folder
	ReadOnly bool
}

// ID returns the number that stands for the user and their group.
func (u User) ID() int { return 10_000 + int(crc32.ChecksumIEEE([]byte(u.Name))%1_000_000) }

// Grant is what a token, a signature or a link entitles its bearer to.
type Grant struct {
	User   User
	Subdir string // a clean path in the user's root
}

// Root returns the folder that the bearer cannot leave, in the served folder.
func (g Grant) Root() string { return path.Join(g.User.Root, g.Subdir) }

// Display returns a clean path of the bearer's as replies spell it.
func (g Grant) Display(p string) string { return path.Join("/", g.User.Name, g.Subdir, p) }

// Users are the accounts by name.
type Users map[string]User

// Check returns the named user, if proof is what prove makes of their password.
// It takes as long for an unknown name as for a wrong password.
func (u Users) Check(name, proof string, prove func(password string) string) (User, error) {
	user, known := u[name]
	if right := equal(proof, prove(user.Password)); !right || !known {
		return User{}, ErrRefused
	}
	return user, nil
}

func equal(a, b string) bool {
	hashA, hashB := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(hashA[:], hashB[:]) == 1
}
