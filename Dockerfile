FROM python:3.12-slim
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
