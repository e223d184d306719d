package server_test

import (
	"context"
	"testing"

	"ferry/client"
	"ferry/client/s3"
	"ferry/client/swift"
	"ferry/internal/server"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/memstore"
)

// everywhere runs a test of the conformance suite on every kind of storage.
func everywhere(t *testing.T, test func(*site), changes ...func(*server.Options)) {
	t.Run("disk", func(t *testing.T) { test(start(t, changes...)) })
	onGateways(t, test, changes...)
}

func onGateways(t *testing.T, test func(*site), changes ...func(*server.Options)) {
	for _, name := range []string{"plain", "all"} {
		t.Run("memory-"+name, func(t *testing.T) { test(startGateway(t, inMemory(t, memstore.Each[name]), "/served", changes...)) })
	}
	onObjectStores(t, []cloudtest.Kind{cloudtest.MinIO, cloudtest.Swift}, func(s *site, _ cloudtest.Target) { test(s) }, changes...)
}

func onObjectStores(t *testing.T, kinds []cloudtest.Kind, test func(*site, cloudtest.Target), changes ...func(*server.Options)) {
	for _, kind := range kinds {
		t.Run(string(kind), func(t *testing.T) {
			target := cloudtest.NewQuiet(t, kind)
			test(startGateway(t, openTarget(t, target), "/"+target.Bucket+"/served", changes...), target)
		})
	}
}

func inMemory(t *testing.T, quirks memstore.Quirks) client.Store {
	store := memstore.New(quirks)
	cloudtest.Must(t, store.Mkdir(t.Context(), "/served"))
	return store
}

func openTarget(t *testing.T, target cloudtest.Target) client.Store {
	if target.Kind.IsSwift() {
		store, err := swift.New(swift.Config{URL: target.URL, Auth: swift.V1{User: target.User}, Secret: cloudtest.Secret(target.Secret)})
		cloudtest.Must(t, err)
		return store
	}
	store, err := s3.New(s3.Config{URL: target.URL, Keys: func(context.Context) (s3.Keys, error) {
		return s3.Keys{ID: target.User, Secret: target.Secret, SessionToken: target.Token}, nil
	}})
	cloudtest.Must(t, err)
	return store
}

func startGateway(t *testing.T, store client.Store, root string, changes ...func(*server.Options)) *site {
	return start(t, append([]func(*server.Options){func(o *server.Options) {
		o.Store, o.Remote, o.Dir, o.StateDir = store, "r", root, t.TempDir()
	}}, changes...)...)
}

// withNewState starts another gateway on the same files, that shares nothing else.
func (s *site) withNewState() *site {
	return start(s.T, func(o *server.Options) {
		*o = s.opts
		o.StateDir = s.TempDir()
	})
}
