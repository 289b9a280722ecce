//! The header's generator needs each constant as a literal, so the build checks them against the library's own.

use super::constants::*;
use crate::tick::*;

const _: () = {
    assert!(KNN_BACKEND_AUTO == Backend::Auto as u32);
    assert!(KNN_BACKEND_CPU == Backend::Cpu as u32);
    assert!(KNN_BACKEND_CUDA == Backend::Cuda as u32);
    assert!(KNN_INSTRUCTION_SET_AUTO == InstructionSet::Auto as u32);
    assert!(KNN_INSTRUCTION_SET_PORTABLE == InstructionSet::Portable as u32);
    assert!(KNN_INSTRUCTION_SET_AVX2 == InstructionSet::Avx2 as u32);
    assert!(KNN_INSTRUCTION_SET_AVX512 == InstructionSet::Avx512 as u32);
    assert!(KNN_INSTRUCTION_SET_NEON == InstructionSet::Neon as u32);
    assert!(KNN_CUDA_SEARCH_AUTO == CudaSearch::Auto as u32);
    assert!(KNN_CUDA_SEARCH_FUSED == CudaSearch::Fused as u32);
    assert!(KNN_CUDA_SEARCH_ITERATIVE == CudaSearch::Iterative as u32);
    assert!(KNN_WRITE_STRATEGY_AUTO == WriteStrategy::Auto as u32);
    assert!(KNN_WRITE_STRATEGY_CACHED == WriteStrategy::Cached as u32);
    assert!(KNN_WRITE_STRATEGY_COALESCED == WriteStrategy::Coalesced as u32);
    assert!(KNN_THREADING_OWN == Threading::Own as u32 && KNN_THREADING_HOST == Threading::Host as u32);
    assert!(KNN_CPU_REASON_NONE == CpuReason::None as u32);
    assert!(KNN_CPU_REASON_REQUESTED == CpuReason::Requested as u32);
    assert!(KNN_CPU_REASON_NO_DRIVER == CpuReason::NoDriver as u32);
    assert!(KNN_CPU_REASON_OLD_DRIVER == CpuReason::OldDriver as u32);
    assert!(KNN_CPU_REASON_NO_DEVICE == CpuReason::NoDevice as u32);
    assert!(KNN_CPU_REASON_SELF_CHECK == CpuReason::SelfCheck as u32);
    assert!(KNN_CPU_REASON_DEVICE_ERROR == CpuReason::DeviceError as u32);
    assert!(KNN_CPU_REASON_DEVICE_MEMORY == CpuReason::DeviceMemory as u32);
    assert!(KNN_NO_ID == NO_ID && KNN_FORGET_NEVER == FORGET_NEVER);
    assert!(KNN_MAX_K == MAX_K && KNN_MAX_OBJECTS == MAX_OBJECTS && KNN_MAX_COORDINATE as f32 == MAX_COORDINATE);
    assert!(KNN_MAX_THREADS == MAX_THREADS && KNN_MAX_TH_QUAD == MAX_TH_QUAD);
};
