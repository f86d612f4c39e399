# A shared server. It has no login of its own: see docs/server.md.
FROM python:3.11-slim

WORKDIR /opt/cpue
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . && useradd --create-home cpue

USER cpue
WORKDIR /home/cpue
EXPOSE 8501
HEALTHCHECK CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=5)"]
CMD ["cpue", "app", "--shared", "--port", "8501"]
