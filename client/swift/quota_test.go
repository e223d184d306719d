package swift

import (
	"net/http"
	"testing"
)

func TestAContainersQuotaIsItsFreeSpace(t *testing.T) {
	s, dir := container(t)
	request(t, s, http.MethodPost, dir, "X-Container-Meta-Quota-Bytes", "5000")
	if free, err := s.FreeSpace(t.Context(), dir+"/below"); err != nil || free != 5000 {
		t.Errorf("got %d, %v", free, err)
	}
}
