//! Writes a Rerun blueprint. The SDK's own builder cannot set a view's eye, axes or legend.

use std::cell::Cell;

use rerun::external::re_log_types::BlueprintActivationCommand;
use rerun::external::re_sdk_types::blueprint::archetypes::{
    ContainerBlueprint, ViewBlueprint, ViewContents, ViewportBlueprint,
};
use rerun::external::re_sdk_types::blueprint::components::{ContainerKind, RootContainer};
use rerun::sink::MemorySinkStorage;
use rerun::{AsComponents, EntityPath, RecordingStream, RecordingStreamBuilder};

use crate::output::APPLICATION;

pub(crate) struct Blueprint {
    stream: RecordingStream,
    storage: MemorySinkStorage,
    containers: Cell<u64>,
}

/// A view or a container.
pub(crate) struct Tile {
    id: rerun::datatypes::Uuid,
    path: String,
}

impl Tile {
    fn new(kind: &str, number: u64) -> Self {
        let id = rerun::datatypes::Uuid { bytes: u128::from(number).to_be_bytes() };
        Self { id, path: format!("{kind}/{id}") }
    }
}

impl Blueprint {
    pub fn new() -> Option<Self> {
        let (stream, storage) =
            RecordingStreamBuilder::new(APPLICATION).blueprint().enabled(true).memory().ok()?;
        stream.set_time_sequence("blueprint", 0);
        Some(Self { stream, storage, containers: Cell::new(0) })
    }

    pub fn set(&self, path: &str, what: &dyn AsComponents) {
        self.stream.log(path, what).ok();
    }

    /// A view of `contents`, in the frame of `origin`, with properties named after their archetypes.
    /// No two views may have the same origin.
    pub fn view(
        &self,
        class: &str,
        name: &str,
        origin: impl Into<EntityPath>,
        contents: &str,
        properties: &[(&str, &dyn AsComponents)],
    ) -> Tile {
        // The viewer keeps a view's state by its id from one layout to the next, so ids follow the origin.
        let origin: EntityPath = origin.into();
        let (tile, origin) = (Tile::new("view", origin.hash64()), origin.to_string());
        self.set(&tile.path, &ViewBlueprint::new(class).with_display_name(name).with_space_origin(origin));
        self.set(&format!("{}/ViewContents", tile.path), &ViewContents::new([contents]));
        for (name, property) in properties {
            self.set(&format!("{}/{name}", tile.path), *property);
        }
        tile
    }

    pub fn row(&self, tiles: impl IntoIterator<Item = (f32, Tile)>) -> Tile {
        let (shares, tiles): (Vec<_>, Vec<_>) = tiles.into_iter().unzip();
        self.container(ContainerBlueprint::new(ContainerKind::Horizontal).with_col_shares(shares), &tiles)
    }

    pub fn column(&self, tiles: impl IntoIterator<Item = (f32, Tile)>) -> Tile {
        let (shares, tiles): (Vec<_>, Vec<_>) = tiles.into_iter().unzip();
        self.container(ContainerBlueprint::new(ContainerKind::Vertical).with_row_shares(shares), &tiles)
    }

    pub fn grid(&self, name: &str, columns: usize, tiles: &[Tile]) -> Tile {
        let grid = ContainerBlueprint::new(ContainerKind::Grid).with_grid_columns(columns.max(1) as u32);
        self.container(grid.with_display_name(name), tiles)
    }

    /// The first is shown.
    pub fn tabs(&self, tiles: &[Tile]) -> Tile {
        self.container(
            ContainerBlueprint::new(ContainerKind::Tabs).with_active_tab(tiles[0].path.as_str()),
            tiles,
        )
    }

    fn container(&self, container: ContainerBlueprint, tiles: &[Tile]) -> Tile {
        self.containers.set(self.containers.get() + 1);
        let tile = Tile::new("container", self.containers.get());
        self.set(&tile.path, &container.with_contents(tiles.iter().map(|tile| tile.path.as_str())));
        tile
    }

    pub fn send(self, root: &Tile, recordings: &[RecordingStream]) {
        let viewport = ViewportBlueprint::new().with_root_container(RootContainer(root.id));
        self.set("viewport", &viewport.with_auto_layout(false).with_auto_views(false));
        let (Some(info), messages) = (self.stream.store_info(), self.storage.take()) else { return };
        for recording in recordings {
            recording.send_blueprint(
                messages.clone(),
                BlueprintActivationCommand::make_active(info.store_id.clone()),
            );
        }
    }
}
