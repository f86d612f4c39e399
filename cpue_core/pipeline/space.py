"""The stages that say where the stock is: its frame, and the mesh for its fields."""

from cpue_core.base.cache import fingerprint
from cpue_core.base.lazy import cached_property
from cpue_core.samples.chain import Sampling
from cpue_core.samples.rows import blank_codes
from cpue_core.samples.sampling_frame import SamplingFrame, read_frame
from cpue_core.samples.spatial_domain import Domain, read_mesh, spatial_domain


class Placing(Sampling):
    @cached_property
    def frame_key(self) -> str:
        frame = self.analysis.frame
        source = frame and self.reader.key(frame.files, frame.table)
        return fingerprint(self.library_key, frame, source, self.analysis.split, self.analysis.data.missing)

    @cached_property
    def given_frame(self) -> SamplingFrame | None:
        settings = self.analysis.frame
        if settings is None:
            return None

        def read() -> SamplingFrame:
            table = blank_codes(self.reader.read(settings.files, settings.table), self.analysis.data.missing)
            return read_frame(table, self.sample_table, self.observations, self.analysis, self.projection)

        return self.cache.get("frame", self.frame_key, read)

    @cached_property
    def domain_key(self) -> str:
        spatial = self.analysis.spatial
        files = spatial and spatial.mesh and self.reader.key([spatial.mesh.vertices, spatial.mesh.triangles])
        return fingerprint(self.frame_key, spatial, files)

    @cached_property
    def domain(self) -> Domain | None:
        """None without [spatial]. It takes a moment, and no fit."""
        settings, projection = self.analysis.spatial, self.projection
        if settings is None or projection is None:
            return None

        def build() -> Domain:
            mesh = None
            if settings.mesh:
                tables = (self.reader.read([name]) for name in (settings.mesh.vertices, settings.mesh.triangles))
                mesh = read_mesh(*tables, projection=projection)
            return spatial_domain(settings, self.observations, projection, mesh, self.given_frame)

        return self.cache.get("domain", self.domain_key, build)

    @property
    def has_fields(self) -> bool:
        """Whether this run's own fits have them."""
        return self.analysis.spatial is not None and not self.is_quick

    @property
    def frame(self) -> SamplingFrame | None:
        """The one that this run's indices are weighted over."""
        return self.domain.frame if self.has_fields and self.domain else self.given_frame

    @property
    def space_key(self) -> str:
        return self.domain_key if self.has_fields else self.frame_key if self.analysis.frame else ""
