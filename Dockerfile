FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/trustsolve \
    && /opt/trustsolve/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home trustsolve \
    && install -d -o trustsolve -g trustsolve /data
COPY --from=build /opt/trustsolve /opt/trustsolve
ENV PATH=/opt/trustsolve/bin:$PATH TRUSTSOLVE_DATA_DIR=/data
USER 10001
WORKDIR /home/trustsolve
EXPOSE 8000
CMD ["trustsolve", "serve", "--host", "0.0.0.0"]
