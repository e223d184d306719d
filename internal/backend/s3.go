package backend

import (
	"cmp"
	"errors"
	"slices"
	"strings"
)

var s3 = Description{
	Type: "s3", Title: "S3",
	Keys: slices.Concat([]Key{
		{Name: "url", Arg: "URL", Help: "the server, if it is not Amazon's", Clean: webAddress, Label: "URL", Hint: "empty for Amazon S3"},
		{Name: "username", Arg: "NAME", Help: "the access key", Label: "Access key"},
	}, secretKeys, []Key{
		{Name: "session_token_env", Arg: "VARIABLE", Help: "the variable that holds a session token", Clean: VariableName},
		region,
		{Name: "profile", Arg: "NAME", Help: "a name in the AWS files", Label: "AWS profile", Hint: "optional: in place of the keys"},
		{Name: "anonymous", Help: "sign nothing, for public buckets", Switch: []string{"signed", "anonymous"}, Label: "Requests"},
		{Name: "virtual_host", Help: "put the bucket in the host's name, not in the path", Switch: []string{"path", "host name"}, Label: "Bucket in"},
		{Name: "storage_class", Arg: "CLASS", Help: "the class of new objects, such as `STANDARD_IA`", Label: "Storage class", Hint: "optional: such as STANDARD_IA"},
		{Name: "encryption", Arg: "KIND", Help: "the encryption of new objects", Choices: []string{"AES256", "aws:kms", "aws:kms:dsse"}, Label: "Encryption", Hint: "optional: AES256 or aws:kms"},
		{Name: "kms_key", Arg: "KEY", Help: "the key to encrypt with; alone, it means `aws:kms`", Label: "KMS key", Hint: "optional: its id, alias or ARN"},
		caFile,
	}),
	SecretName: func(Settings) string { return "secret key" },
	Check:      checkS3,
}

func checkS3(s Settings) (key string, _ error) {
	if s["kms_key"] != "" {
		s["encryption"] = cmp.Or(s["encryption"], "aws:kms")
	}
	s["storage_class"] = strings.ToUpper(s["storage_class"])
	notInWord := func(c rune) bool { return c <= ' ' || c > '~' }
	switch {
	case strings.ContainsFunc(s["storage_class"], notInWord):
		return "storage_class", errors.New("must be one word, such as STANDARD_IA")
	case strings.ContainsFunc(s["kms_key"], notInWord):
		return "kms_key", errors.New("must be a key's id, alias or ARN")
	case s["kms_key"] != "" && s["encryption"] == "AES256":
		return "kms_key", errors.New(`has no meaning with AES256; remove it, or set encryption to "aws:kms"`)
	case s["anonymous"] == On && s["username"]+s["profile"]+s["session_token_env"]+s[Password]+s["password_env"]+s["password_command"] != "":
		return "anonymous", errors.New("signs nothing; remove it, or the username, password, profile and session token")
	}
	return "", nil
}
