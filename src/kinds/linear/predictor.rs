pub(super) use super::terms::entries;
