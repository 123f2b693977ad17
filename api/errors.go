package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

// Code says what kind of failure an Error is. Codes are stable; messages are
// not. errors.Is(err, api.UnknownSpace) tests for one.
type Code string

// The error codes.
const (
	BadRequest     Code = "bad_request"
	UnknownSpace   Code = "unknown_space"
	UnknownNode    Code = "unknown_node"
	UnknownVersion Code = "unknown_version"
	StaleCursor    Code = "stale_cursor"
	TooLarge       Code = "too_large"
	Timeout        Code = "timeout"
	Unauthorized   Code = "unauthorized"
	Overloaded     Code = "overloaded"
	Unavailable    Code = "unavailable"
	Internal       Code = "internal"
)

func (c Code) Error() string { return string(c) }

// Status returns the HTTP status that goes with the code. NATS replies carry it
// in Nats-Service-Error-Code.
func (c Code) Status() int {
	switch c {
	case BadRequest:
		return http.StatusBadRequest
	case UnknownSpace, UnknownNode, UnknownVersion:
		return http.StatusNotFound
	case StaleCursor:
		return http.StatusConflict
	case TooLarge:
		return http.StatusRequestEntityTooLarge
	case Timeout:
		return http.StatusGatewayTimeout
	case Unauthorized:
		return http.StatusUnauthorized
	case Overloaded:
		return http.StatusTooManyRequests
	case Unavailable:
		return http.StatusServiceUnavailable
	default:
		return http.StatusInternalServerError
	}
}

// Error is a failure that the daemon reports.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

// Errorf returns an *Error with a formatted message.
func Errorf(code Code, format string, args ...any) error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the code.
func (e *Error) Unwrap() error { return e.Code }

// Failure is the body of a reply that failed.
type Failure struct {
	Error *Error `json:"error"`
}

// AsError gives any error a code; the message stays whole.
func AsError(err error) *Error {
	code := Internal
	switch {
	case errors.As(err, &code):
	case errors.Is(err, context.DeadlineExceeded):
		code = Timeout
	case errors.Is(err, context.Canceled):
		code = Unavailable
	}
	return &Error{code, err.Error()}
}
