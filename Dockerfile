FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/bonnefin \
    && /opt/bonnefin/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --uid 10001 --home-dir /var/lib/bonnefin --shell /usr/sbin/nologin bonnefin \
    && install --directory --owner bonnefin --group bonnefin --mode 700 /var/lib/bonnefin /var/backups/bonnefin
COPY --from=build /opt/bonnefin /opt/bonnefin
ENV PATH=/opt/bonnefin/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    BONNEFIN_HOME=/var/lib/bonnefin \
    BONNEFIN_PRODUCTION=1 \
    BONNEFIN_BIND=0.0.0.0:8000
USER 10001
VOLUME /var/lib/bonnefin
EXPOSE 8000
CMD ["gunicorn", "--config", "python:bonnefin.operations.serving"]
