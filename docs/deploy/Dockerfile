# From the top of a checkout: docker build -f docs/deploy/Dockerfile -t mcstorm .
# This has not been built or run.
FROM node:24-bookworm-slim AS pack
WORKDIR /source
COPY . .
RUN npm pack

# The Linux driver needs glibc, so this is not Alpine.
FROM node:24-bookworm-slim
COPY --from=pack /source/mcstorm-*.tgz /tmp/
RUN npm install --global /tmp/mcstorm-*.tgz && rm /tmp/mcstorm-*.tgz && npm cache clean --force \
  && install -d -o node -g node /results
USER node
WORKDIR /results
ENTRYPOINT ["mcstorm"]
CMD ["--help"]
