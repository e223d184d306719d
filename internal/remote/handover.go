package remote

// Typed are the passwords that exist only in a process's memory, by account.
type Typed map[string]string

// answerTo is the account of a secret that only its question names, such as one that ssh asks for.
func answerTo(question string) string { return "? " + question }

// Typed returns the passwords that the user has typed, for a process that takes over.
func (s *Set) Typed() Typed {
	typed := Typed{}
	for account, secret := range s.secrets.typed.Range {
		typed[account.(string)] = secret.(string)
	}
	return typed
}

// Inherit takes the passwords of another process as if they had been typed here.
func (s *Set) Inherit(typed Typed) {
	for account, secret := range typed {
		s.secrets.typed.Store(account, secret)
	}
}
