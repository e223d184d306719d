package backend

// Password is the key of a secret in plain text. It is never a flag.
const Password = "password"

// The keys that several types have.
var (
	secretKeys = []Key{
		{Name: Password, Help: "the [secret](#secrets) in plain text", Label: "Password"},
		{Name: "password_env", Arg: "VARIABLE", Help: "the variable that holds the secret", Clean: VariableName, Label: "  or variable", Hint: "the name of one that holds it"},
		{Name: "password_command", Arg: "COMMAND", Help: "a command that prints the secret", Label: "  or command", Hint: "one that prints it"},
	}
	caFile = Key{Name: "ca_file", Arg: "FILE", Help: "PEM certificates to trust besides the system's", IsFile: true, Label: "CA file", Hint: "optional: for a private authority"}
	region = Key{Name: "region", Arg: "REGION", Help: "the region", Label: "Region", Hint: "optional"}
)
