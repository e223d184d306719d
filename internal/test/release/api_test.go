package release

import (
	"bytes"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

func TestGoAPI(t *testing.T) {
	t.Parallel()
	current := publicPackages(t)
	eachSample(t, "api", func(t *testing.T, sample string) {
		for _, pkg := range current {
			var data bytes.Buffer
			// An empty file set leaves out where the sources lay.
			must(t, gcexportdata.Write(&data, token.NewFileSet(), pkg))
			writeFile(t, filepath.Join(sample, strings.ReplaceAll(pkg.Path(), "/", ".")), data.Bytes())
		}
	}, func(t *testing.T, sample string) {
		files, err := os.ReadDir(sample)
		must(t, err)
		var released []*types.Package
		for _, file := range files {
			data := bytes.NewReader(readFile(t, filepath.Join(sample, file.Name())))
			pkg, err := gcexportdata.Read(data, token.NewFileSet(), map[string]*types.Package{}, strings.ReplaceAll(file.Name(), ".", "/"))
			must(t, err)
			released = append(released, pkg)
		}
		report := apidiff.ModuleChanges(&apidiff.Module{Path: "ferry", Packages: released}, &apidiff.Module{Path: "ferry", Packages: current})
		for _, change := range report.Changes {
			if !change.Compatible {
				t.Error(change.Message)
			}
		}
	})
}

func publicPackages(t *testing.T) (public []*types.Package) {
	load := func(mode packages.LoadMode, patterns ...string) []*packages.Package {
		loaded, err := packages.Load(&packages.Config{Mode: mode, Dir: moduleRoot, Env: buildEnv()}, patterns...)
		must(t, err)
		if packages.PrintErrors(loaded) > 0 {
			t.Fatal("the packages do not load")
		}
		return loaded
	}
	var paths []string
	for _, pkg := range load(packages.NeedName, "./...") {
		if pkg.Name != "main" && !slices.Contains(strings.Split(pkg.PkgPath, "/"), "internal") {
			paths = append(paths, pkg.PkgPath)
		}
	}
	for _, pkg := range load(packages.NeedName|packages.NeedTypes, paths...) {
		public = append(public, pkg.Types)
	}
	return public
}
