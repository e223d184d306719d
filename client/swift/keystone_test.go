package swift

import (
	"encoding/json"
	"testing"
)

func TestAPasswordGoesByNameAndItsCodeByID(t *testing.T) {
	const codeByID = `"totp":{"user":{"id":"42","passcode":"123"}}}`
	for login, want := range map[*Keystone]string{
		{User: Ref{ID: "42", Name: "al"}, UserDomain: Ref{Name: "corp"}}: `{"user":{"name":"al","domain":{"name":"corp"},"password":"pw"}},` + codeByID,
		{User: Ref{ID: "42", Name: "al"}}:                                `{"user":{"id":"42","password":"pw"}},` + codeByID,
		{User: Ref{ID: "42"}, UserDomain: Ref{Name: "corp"}}:             `{"user":{"id":"42","password":"pw"}},` + codeByID,
	} {
		got, err := json.Marshal(login.request("pw", "123").Auth.Identity)
		if want = `{"methods":["password","totp"],"password":` + want; string(got) != want || err != nil {
			t.Errorf("%+v sends %s (%v), want %s", *login, got, err, want)
		}
	}
}
