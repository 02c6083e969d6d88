FROM python:3.11-slim-bookworm AS build

WORKDIR /source
COPY . .
RUN python -m venv --without-pip /opt/depotwise \
    && python -m pip --python /opt/depotwise/bin/python install --no-cache-dir --constraint constraints.txt . \
    && find /opt/depotwise -type d -name tests -prune -exec rm -r {} +


FROM python:3.11-slim-bookworm

# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --create-home depotwise \
    && install -d -o depotwise -g depotwise /var/cache/depotwise /data
COPY --from=build /opt/depotwise /opt/depotwise

# Kernels are compiled for the processor that runs them, so the image cannot hold them.
ENV PATH=/opt/depotwise/bin:$PATH \
    DEPOTWISE_CACHE=/var/cache/depotwise \
    MPLCONFIGDIR=/tmp/matplotlib \
    PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["depotwise"]
CMD ["--help"]
