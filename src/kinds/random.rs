pub(crate) use crate::applications::random::*;
