/* SPDX-License-Identifier: MPL-2.0 */

/* Converts an H.265 MP4 file to 24 fps at 216 degrees, and prints the first frame's interval.
 *
 *   cc read-meta.c $(pkg-config --cflags --libs gstreamer-1.0)
 *   cc read-meta.c -DSHUTTER_STATIC $(pkg-config --cflags --libs gstshutter)
 *
 * The second has the plugin linked in, as firmware does. */
#include <gst/gst.h>

#ifdef SHUTTER_STATIC
GST_PLUGIN_STATIC_DECLARE (shutter);
#endif

static gboolean
print_interval (GstBuffer * buffer)
{
  GstCustomMeta *meta = gst_buffer_get_custom_meta (buffer, "GstShutterMeta");
  guint units, time_scale;

  if (!meta || !gst_structure_get (gst_custom_meta_get_structure (meta),
          "units", G_TYPE_UINT, &units, "time-scale", G_TYPE_UINT, &time_scale, NULL))
    return FALSE;
  g_print ("%u/%u s\n", units, time_scale);
  return TRUE;
}

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GstSample) sample = NULL;

  gst_init (&argc, &argv);
#ifdef SHUTTER_STATIC
  GST_PLUGIN_STATIC_REGISTER (shutter);
#endif
  g_autoptr (GstElement) pipeline = gst_parse_launch ("filesrc name=in ! qtdemux ! h265parse"
      " ! shutterparse ! avdec_h265 ! shuttercombine shutter-angle=216 framerate=24/1"
      " ! fakesink name=out", &error);
  if (error || argc != 2) {
    g_printerr ("%s\n", error ? error->message : "Usage: read-meta FILE.mp4");
    return 2;
  }
  g_autoptr (GstElement) in = gst_bin_get_by_name (GST_BIN (pipeline), "in");
  g_autoptr (GstElement) out = gst_bin_get_by_name (GST_BIN (pipeline), "out");

  g_object_set (in, "location", argv[1], NULL);
  gst_element_set_state (pipeline, GST_STATE_PAUSED);
  gst_element_get_state (pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
  g_object_get (out, "last-sample", &sample, NULL);
  gst_element_set_state (pipeline, GST_STATE_NULL);
  if (sample && print_interval (gst_sample_get_buffer (sample)))
    return 0;
  g_printerr ("%s gave no frame with an interval\n", argv[1]);
  return 1;
}
