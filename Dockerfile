FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/wearline && /opt/wearline/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
COPY --from=build /opt/wearline /opt/wearline
ENV PATH=/opt/wearline/bin:$PATH PYTHONUNBUFFERED=1 WEARLINE_DATA_DIR=/data
RUN useradd --create-home wearline && install -d -o wearline /data
USER wearline
VOLUME /data
WORKDIR /data
EXPOSE 8000
ENTRYPOINT ["wearline"]
CMD ["serve", "--host", "0.0.0.0"]
