package remote

import (
	"context"
	"errors"
	"testing"

	"ferry/config"
)

func TestOnlySecretAnswersAreHandedOver(t *testing.T) {
	first, second := NewSet("", config.Config{}), NewSet("", config.Config{})
	first.SetAsker(func(context.Context, string, bool) (string, error) { return "typed", nil })
	for question, secret := range map[string]bool{"Passphrase": true, "Code": false} {
		if _, err := first.secrets.ask(t.Context(), question, secret); err != nil {
			t.Fatal(err)
		}
	}
	second.Inherit(first.Typed())
	if answer, err := second.secrets.ask(t.Context(), "Passphrase", true); answer != "typed" {
		t.Errorf("the passphrase is %q, %v", answer, err)
	}
	if answer, err := second.secrets.ask(t.Context(), "Code", false); !errors.Is(err, errNobodyToAsk) {
		t.Errorf("the code is %q, %v", answer, err)
	}
}
