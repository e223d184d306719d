package client

// Wrapper is a Store that adds a policy, such as retrying, to another.
type Wrapper interface {
	Store
	Unwrap() Store
}

// As finds one of a Store's optional interfaces. It sees through wrappers: the
// Store at the bottom must have the interface, and calls go to the outermost
// one that has it too.
func As[T any](store Store) (T, bool) {
	extra, has := store.(T)
	if wrapper, wraps := store.(Wrapper); wraps {
		if inner, innerHas := As[T](wrapper.Unwrap()); !has || !innerHas {
			return inner, innerHas
		}
	}
	return extra, has
}

// Facts are the ways in which Stores differ that need no call to find out. The
// zero value describes a disk.
type Facts struct {
	// VerifiesByMD5 means that every [Source] must carry an MD5.
	VerifiesByMD5 bool
	// ImpliesFolders means that a folder, but for the top ones, exists by
	// holding something. Only an empty one needs Mkdir.
	ImpliesFolders bool
}

// FactTeller is a Store whose Facts are not the zero value.
type FactTeller interface{ Facts() Facts }

// FactsOf returns a Store's Facts.
func FactsOf(store Store) (facts Facts) {
	if teller, ok := As[FactTeller](store); ok {
		facts = teller.Facts()
	}
	if _, ok := As[MD5Store](store); ok {
		facts.VerifiesByMD5 = true
	}
	return facts
}
