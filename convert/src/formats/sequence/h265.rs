//! H.265's sequence parameter set (7.3.2.2), as far as the colour in its VUI.

use h264_reader::rbsp::{BitRead, BitReaderError};

use super::Sequence;
use crate::formats::colour::Colour;

type Result<T> = std::result::Result<T, BitReaderError>;

/// Passes over Exp-Golomb codes. A damaged count ends with the data.
fn pass(bits: &mut impl BitRead, count: u32, name: &'static str) -> Result<()> {
    (0..count).try_for_each(|_| bits.read_ue(name).map(drop))
}

pub fn read(bits: &mut impl BitRead) -> Result<Sequence> {
    let higher_layers = u32::from(bits.read::<8, u8>("sps_max_sub_layers_minus1")? >> 1 & 7);
    bits.skip(96, "general_profile_space")?;
    if higher_layers > 0 {
        let flags =
            bits.read::<16, u16>("sub_layer_profile_present_flag")? >> (16 - 2 * higher_layers);
        bits.skip(
            88 * (flags & 0xaaaa).count_ones() + 8 * (flags & 0x5555).count_ones(),
            "sub_layer_profile_space",
        )?;
    }
    pass(bits, 1, "sps_seq_parameter_set_id")?;
    let size = size(bits)?;
    pass(bits, 2, "bit_depth_luma_minus8")?;
    let order_bits = bits.read_ue("log2_max_pic_order_cnt_lsb_minus4")?.min(12) + 4;
    let orderings = if bits.read_bit("sps_sub_layer_ordering_info_present_flag")? {
        higher_layers + 1
    } else {
        1
    };
    pass(bits, 3 * orderings + 6, "sps_max_dec_pic_buffering_minus1")?;
    pass_tools(bits)?;
    pass_reference_sets(bits, order_bits)?;
    bits.skip(2, "sps_temporal_mvp_enabled_flag")?;
    let colour = if bits.read_bit("vui_parameters_present_flag")? {
        colour(bits)?
    } else {
        Colour::default()
    };
    Ok(Sequence { size, colour })
}

fn size(bits: &mut impl BitRead) -> Result<(u32, u32)> {
    let steps = match bits.read_ue("chroma_format_idc")? {
        1 => [2, 2],
        2 => [2, 1],
        3 => bits.skip(1, "separate_colour_plane_flag").map(|()| [1, 1])?,
        _ => [1, 1],
    };
    let mut sides =
        [bits.read_ue("pic_width_in_luma_samples")?, bits.read_ue("pic_height_in_luma_samples")?];
    if bits.read_bit("conformance_window_flag")? {
        for side in [0, 0, 1, 1] {
            let offset = bits.read_ue("conf_win_left_offset")?;
            sides[side] = sides[side].saturating_sub(offset.saturating_mul(steps[side]));
        }
    }
    Ok(sides.into())
}

fn pass_tools(bits: &mut impl BitRead) -> Result<()> {
    if bits.read_bit("scaling_list_enabled_flag")?
        && bits.read_bit("sps_scaling_list_data_present_flag")?
    {
        for list in 0..20 {
            let coefficients = if list < 6 { 16 } else { 64 + u32::from(list >= 12) };
            let is_given = bits.read_bit("scaling_list_pred_mode_flag")?;
            pass(bits, if is_given { coefficients } else { 1 }, "scaling_list_delta_coef")?;
        }
    }
    if bits.read::<3, u8>("pcm_enabled_flag")? & 1 == 1 {
        bits.skip(8, "pcm_sample_bit_depth_luma_minus1")?;
        pass(bits, 2, "log2_min_pcm_luma_coding_block_size_minus3")?;
        bits.skip(1, "pcm_loop_filter_disabled_flag")?;
    }
    Ok(())
}

fn pass_reference_sets(bits: &mut impl BitRead, order_bits: u32) -> Result<()> {
    // A predicted set has flags for each picture of the set before, and for one more.
    let mut pictures = 0u32;
    for index in 0..bits.read_ue("num_short_term_ref_pic_sets")? {
        if index > 0 && bits.read_bit("inter_ref_pic_set_prediction_flag")? {
            bits.skip(1, "delta_rps_sign")?;
            pass(bits, 1, "abs_delta_rps_minus1")?;
            for _ in 0..=std::mem::take(&mut pictures) {
                pictures += u32::from(
                    bits.read_bit("used_by_curr_pic_flag")? || bits.read_bit("use_delta_flag")?,
                );
            }
        } else {
            pictures = bits
                .read_ue("num_negative_pics")?
                .saturating_add(bits.read_ue("num_positive_pics")?);
            for _ in 0..pictures {
                pass(bits, 1, "delta_poc_s0_minus1")?;
                bits.skip(1, "used_by_curr_pic_s0_flag")?;
            }
        }
    }
    if bits.read_bit("long_term_ref_pics_present_flag")? {
        let count = bits.read_ue("num_long_term_ref_pics_sps")?.min(32);
        bits.skip(count * (order_bits + 1), "lt_ref_pic_poc_lsb_sps")?;
    }
    Ok(())
}

fn colour(bits: &mut impl BitRead) -> Result<Colour> {
    const EXTENDED_SAR: u8 = 255;
    if bits.read_bit("aspect_ratio_info_present_flag")?
        && bits.read::<8, u8>("aspect_ratio_idc")? == EXTENDED_SAR
    {
        bits.skip(32, "sar_width")?;
    }
    if bits.read_bit("overscan_info_present_flag")? {
        bits.skip(1, "overscan_appropriate_flag")?;
    }
    let mut colour = Colour::default();
    if bits.read_bit("video_signal_type_present_flag")? {
        let is_full_range = bits.read::<4, u8>("video_full_range_flag")? & 1 == 1;
        if bits.read_bit("colour_description_present_flag")? {
            let mut code = |name| bits.read::<8, u64>(name);
            colour = Colour::from_codes(
                code("colour_primaries")?,
                code("transfer_characteristics")?,
                code("matrix_coeffs")?,
            );
        }
        // x265 says "limited" of a stream that it was told nothing of.
        let is_stated = is_full_range || colour != Colour::default();
        colour.is_full_range = is_stated.then_some(is_full_range);
    }
    if bits.read_bit("chroma_loc_info_present_flag")? {
        colour.chroma_location = bits.read_ue("chroma_sample_loc_type_top_field")?.try_into().ok();
    }
    Ok(colour)
}
