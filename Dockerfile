FROM python:3.12-slim
# The wheels of osmium and rasterio need libexpat1, which the slim image lacks.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY requirements.lock pyproject.toml README.md LICENSE schema.graphql ./
COPY cypher cypher
COPY loaders loaders
COPY scripts scripts
COPY service service
RUN pip install --no-cache-dir --constraint requirements.lock . && useradd --create-home cutset
USER cutset
WORKDIR /home/cutset
EXPOSE 8000
CMD ["cutset", "serve", "--host", "0.0.0.0", "--port", "8000"]
