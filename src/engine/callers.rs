//! Who may do a tick's work. One thread leads a tick through its steps, and others may help with each.

/// What a tick asks of its leader. Each asks more than the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Demand {
    /// It is over sooner than a thread would wake.
    Brief,
    /// It searches the kept index, which suits the small stack of any call.
    Light,
    Cpu,
    /// It was submitted for a device.
    OwnThread,
}

/// Who looks for work.
#[derive(Clone, Copy, PartialEq)]
pub enum Caller {
    /// A submit, on an engine with its own threads.
    Submit,
    /// A fetch there that would only sleep.
    Fetch,
    /// A fetch on the host's threads.
    HostFetch,
    /// An immediate query on the host's threads, which cannot see this tick until those before it are over.
    QueryOf(u64),
    /// A thread that the host lends.
    Job,
    /// The same thread of an engine's own leads every tick on the CPU, so that the scheduler leaves each on its core:
    /// letting whichever is awake lead made a tick of 1,000 objects up to 1.6 times as slow.
    OwnLeader,
    OwnHelper,
}

impl Caller {
    pub fn may_lead(self, tick: u64, demand: Demand) -> bool {
        match self {
            Self::Submit => demand == Demand::Brief,
            Self::Fetch => demand <= Demand::Light,
            Self::QueryOf(later) => demand <= Demand::Cpu && tick < later,
            Self::HostFetch | Self::Job => demand <= Demand::Cpu,
            Self::OwnLeader => true,
            Self::OwnHelper => false,
        }
    }

    pub fn may_help(self) -> bool {
        matches!(self, Self::HostFetch | Self::Job | Self::OwnHelper)
    }

    /// It has done its part once there is a tick to fetch.
    pub fn is_fetch(self) -> bool {
        matches!(self, Self::Fetch | Self::HostFetch)
    }

    pub fn is_own_thread(self) -> bool {
        matches!(self, Self::OwnLeader | Self::OwnHelper)
    }
}
