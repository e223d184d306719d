package local

import (
	"regexp"
	"runtime"
	"strings"
	"unicode/utf8"

	"ferry/client"
)

// checkName refuses what Windows would read as another path or as a device.
func checkName(op, p string) error {
	if runtime.GOOS != "windows" {
		return nil
	}
	_, belowDrive, _ := strings.Cut(strings.TrimPrefix(p, "/"), "/")
	for name := range strings.SplitSeq(belowDrive, "/") {
		if problem := windowsProblem(name); problem != "" {
			return &client.Error{Op: op, Path: p, Kind: client.ErrInvalidName, Reason: problem}
		}
	}
	return nil
}

func windowsProblem(name string) string {
	stem, _, _ := strings.Cut(name, ".")
	switch {
	case strings.ContainsAny(name, `<>:"\|?*`), strings.ContainsFunc(name, func(r rune) bool { return r < ' ' }):
		return `Windows allows no control character and none of <>:"\|?* in a name`
	case strings.HasSuffix(name, "."), strings.HasSuffix(name, " "):
		return "Windows allows no name that ends in a dot or a space"
	case windowsDevice.MatchString(stem):
		return "Windows keeps this name for a device"
	case !utf8.ValidString(name):
		return "Windows allows only names that are valid Unicode"
	}
	return ""
}

var windowsDevice = regexp.MustCompile(`(?i)^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *$`)
