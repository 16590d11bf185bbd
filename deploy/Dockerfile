# aggd, aggctl and their shared libraries, and nothing else. deploy/testbed/build-image lays out the context.
FROM scratch
COPY . /
ENV PATH=/usr/local/bin AGGD_STATE_DIR=/state AGGCTL_FLEET=/operator
EXPOSE 4747/udp
CMD ["aggd", "--config", "/settings/node.toml"]
