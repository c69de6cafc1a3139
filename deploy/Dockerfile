FROM python:3.11-slim AS build
WORKDIR /source
COPY LICENSE README.md pyproject.toml ./
COPY node_agent node_agent
COPY coordinator coordinator
COPY motewalk motewalk
RUN python -m venv --without-pip /opt/motewalk
RUN python -m pip --python /opt/motewalk/bin/python install --quiet --no-cache-dir --no-compile .

FROM python:3.11-slim
COPY --from=build /opt/motewalk /opt/motewalk
COPY deploy/enter.sh /opt/motewalk/enter.sh
ENV PATH=/opt/motewalk/bin:$PATH PYTHONUNBUFFERED=1
# A small run proves the install, and compiles only the modules that are used.
RUN motewalk run --hosts 1 --set field.nodes=8 --set data.overflow=900 --set node.storage=1200 --out /proof \
    && rm -r /proof
ENV HOME=/tmp
USER 1000:1000
ENTRYPOINT ["sh", "/opt/motewalk/enter.sh"]
