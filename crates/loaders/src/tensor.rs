//! Reads safetensors arrays of any number type.

use half::{bf16, f16};
use safetensors::Dtype;
use safetensors::tensor::TensorView;

/// Turns the bytes of one number into its value.
type Decoder = fn(&[u8]) -> f64;

/// The tensor's numbers in order, or `None` for a type that no model uses.
pub(crate) fn numbers<'a>(tensor: &TensorView<'a>) -> Option<impl Iterator<Item = f64> + use<'a>> {
    use bytemuck::pod_read_unaligned as read;
    let decode: Decoder = match tensor.dtype() {
        Dtype::F16 => |bytes| f16::from_bits(read(bytes)).into(),
        Dtype::BF16 => |bytes| bf16::from_bits(read(bytes)).into(),
        Dtype::F32 => |bytes| read::<f32>(bytes).into(),
        Dtype::F64 => read::<f64>,
        // Model2Vec scales the whole matrix by one factor, which a cosine does not see.
        Dtype::I8 => |bytes| read::<i8>(bytes).into(),
        Dtype::U8 => |bytes| read::<u8>(bytes).into(),
        Dtype::I16 => |bytes| read::<i16>(bytes).into(),
        Dtype::U16 => |bytes| read::<u16>(bytes).into(),
        Dtype::I32 => |bytes| read::<i32>(bytes).into(),
        Dtype::U32 => |bytes| read::<u32>(bytes).into(),
        Dtype::I64 => |bytes| read::<i64>(bytes) as f64,
        Dtype::U64 => |bytes| read::<u64>(bytes) as f64,
        _ => return None,
    };
    Some(tensor.data().chunks_exact(tensor.dtype().bitsize() / 8).map(decode))
}
