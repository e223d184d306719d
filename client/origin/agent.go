package origin

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"encoding/xml"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"time"

	"ferry/client"
	"ferry/internal/httpx"
	"ferry/internal/originwire"
)

func (c *Client) agentLogin(ctx context.Context, password string) (*token, error) {
	address, _ := url.Parse(c.config.URL) // New has checked it
	nonce := rand.Text() + rand.Text()
	return c.agentToken(ctx, originwire.RouteAgentLogin, "", originwire.AgentRequest{
		Username: c.config.Username, Nonce: nonce, Signature: originwire.AgentSignature(c.config.Username, address.Host, nonce, password),
	})
}

func (c *Client) agentToken(ctx context.Context, route, jwt string, body originwire.AgentRequest) (*token, error) {
	lifetime := min(cmp.Or(c.config.Expiry, defaultExpiry), originwire.AgentMaxSeconds*time.Second)
	body.Seconds = json.Number(strconv.FormatInt(seconds(lifetime), 10))
	var issued originwire.AgentToken
	if err := c.agentCall(ctx, c.loginSubject(), route, jwt, body, &issued); err != nil {
		return nil, err
	}
	// A server may give less time than was asked, but the clocks may differ too,
	// and must not cause a refresh before every call.
	const believable = 10 * time.Second
	if left := time.Until(time.Time(issued.Expires)); left > believable {
		lifetime = min(lifetime, left)
	}
	return newToken(Session{Token: issued.JWT}, lifetime), nil
}

func (c *Client) agentCall(ctx context.Context, about subject, route, jwt string, request originwire.AgentRequest, result any) error {
	var body bytes.Buffer
	header, unmarshal := http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json"}}, json.Unmarshal
	if c.config.Auth == AuthAgentXML {
		header, unmarshal = http.Header{"Content-Type": {"text/xml"}, "Accept": {"text/xml"}}, xml.Unmarshal
		_ = xml.NewEncoder(&body).EncodeElement(request, xml.StartElement{Name: xml.Name{Space: originwire.AgentNamespace, Local: path.Base(route)}})
	} else {
		_ = json.NewEncoder(&body).Encode(request)
	}
	if jwt != "" {
		header.Set("Authorization", "Bearer "+jwt)
	}
	resp, err := c.send(ctx, about, route, header, &body, int64(body.Len()))
	switch {
	case err != nil:
		return err
	case resp.Status != http.StatusOK:
		return agentFailure(about, resp)
	case result == nil:
		return nil
	}
	if err := unmarshal(resp.Body, result); err != nil {
		return about.garbled(err)
	}
	return nil
}

// agentFailure makes a block final too, since trying on can make it permanent.
func agentFailure(about subject, resp httpx.Reply) error {
	failure := about.failed(resp)
	if resp.Status == http.StatusInsufficientStorage {
		failure.Kind, failure.Reason = client.ErrLogin, `the server's disk is too full to record an Agent login; use auth = "login" to make room`
	}
	if resp.Status < http.StatusBadRequest || resp.Status >= http.StatusInternalServerError {
		return failure
	}
	failure.Kind, failure.Err = client.ErrLogin, nil
	switch said := httpx.Brief(message(resp)); resp.Status {
	case http.StatusUnauthorized, http.StatusForbidden:
		failure.Err = errWrongPassword
		failure.Reason = "the server refuses the login (" + said + "); check the user name, the password and the url's host"
	case http.StatusNotFound, http.StatusMethodNotAllowed:
		failure.Reason = `the server has no Agent login; try auth = "login"`
	default:
		failure.Reason = cmp.Or(said, failure.Reason)
	}
	return failure
}
