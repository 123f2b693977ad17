# The static binary alone, run by a user without rights. From the project's root:
#   docker build -f configs/Dockerfile -t embedd .
#   docker run -e EMBEDD_TOKEN=… -p 8080:8080 -p 4222:4222 -v embedd:/data embedd
# It listens on all addresses, and so refuses to start without a token or EMBEDD_INSECURE=true.
# It loads no drivers, and so uses no GPU; docs/devices.md has an image that does.

FROM golang:1.26 AS build
WORKDIR /source
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -tags static -o /out/embedd ./cmd/embedd
RUN mkdir -p /out/empty

FROM scratch
COPY --from=build /out/embedd /embedd
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /out/empty /data
USER 65532:65532
ENV EMBEDD_DATA=/data EMBEDD_HTTP=0.0.0.0:8080 EMBEDD_NATS_LISTEN=0.0.0.0:4222
VOLUME /data
EXPOSE 8080 4222
ENTRYPOINT ["/embedd"]
CMD ["serve"]
